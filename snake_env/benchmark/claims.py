"""Whether a stored entrant may bear the name and the track that it does."""

from snake_env.benchmark.entrants import OWN_ROWS, Entrant, Job, built_in
from snake_env.benchmark.official import official_entries
from snake_env.methods.specs import BUILT_IN, is_built_in


def _may_be_of_an_earlier_release(who: Entrant) -> bool:
    """A tuned rule with settings of its own has the other defaults of its release, so its identity
    cannot be checked. Any other must be one that a release has listed."""
    kind, _, settings = who.spec.partition(":")
    if settings and hasattr(BUILT_IN.get(kind), "tuning"):
        return True
    listed = official_entries().values()
    return any(entry.spec == who.spec and entry.identity == who.identity for entry in listed)


def _is_the_built_in(who: Entrant, spec: str, job: Job, strictly: bool) -> bool:
    ours = built_in(spec, job)
    if ours is None:
        return False
    if not strictly and _may_be_of_an_earlier_release(who):
        may_differ = {name: getattr(who, name) for name in ("identity", "training", "recipe")}
        ours = ours.model_copy(update=may_differ)
    return ours.bears_out(who)


def false_claim(who: Entrant, job: Job, strictly: bool = False) -> str | None:
    """What is false in the entrant's name or track, if anything. With `strictly`, a built-in name
    must mean this release's method."""
    for label in (who.name, who.spec):
        if label in OWN_ROWS or is_built_in(label):
            if _is_the_built_in(who, label, job, strictly):
                return None
            return f"it bears the built-in name {label!r}, but is not that solver on its track"
    open_tracks = ("estimator", "rewards") if job == "solve" else ("measurements",)
    if who.track not in open_tracks:
        return f"it cannot be on the track {who.track!r}"
    return None
