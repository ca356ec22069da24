"""Whether a stored entrant may bear the name and the track that it does."""

from snake_env.benchmark.entrants import BOUND, CEILING, Entrant, Job, built_in
from snake_env.benchmark.merging import official_entries
from snake_env.methods.specs import BUILT_IN, is_built_in


def _is_of_an_earlier_release(who: Entrant) -> bool:
    """Whether it could be. A rule with settings of its own has the defaults of its release."""
    kind, _, settings = who.spec.partition(":")
    retuned = bool(settings) and hasattr(BUILT_IN.get(kind), "tuning")
    return retuned or [who.spec, who.identity] in official_entries().values()


def false_claim(who: Entrant, job: Job, strictly: bool = False) -> str | None:
    for label in dict.fromkeys([who.name, who.spec]):
        if label in (BOUND, CEILING) or is_built_in(label):
            ours = built_in(label, job)
            if ours and not strictly and _is_of_an_earlier_release(who):
                later = {name: getattr(who, name) for name in who.added_later}
                ours = ours.model_copy(update={"identity": who.identity, **later})
            if not ours or not ours.bears_out(who):
                return f"it bears the built-in name {label!r}, but is not that solver on its track"
            return None
    tracks = ("estimator", "rewards") if job == "solve" else ("measurements",)
    return None if who.track in tracks else f"it cannot be on the track {who.track!r}"
