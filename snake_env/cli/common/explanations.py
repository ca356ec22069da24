"""What `--explain` prints."""

from snake_env.cli.common.output import print_table, say
from snake_env.estimator.explanation import Explanation

MOST_COLLISIONS = 8


def print_explanation(found: Explanation, assumed: dict[str, list[str]]) -> None:
    """`assumed` has, by mechanism, the values that were not measured."""
    parts = ", ".join(
        f"{name}{'*' * (name in assumed)} {1e3 * x:.3f}" for name, x in found.by_mechanism.items()
    )
    where = f"{found.gate} at {found.frequency_mhz:.0f} MHz"
    say(f"\n{where}: error {1e3 * found.error:.3f}e-3 ({parts})")
    for p in found.places:
        ramp = f", {p.frequency_mhz - p.idle_mhz:+.0f} from its idle" * (
            p.idle_mhz != p.frequency_mhz
        )
        say(
            f"{p.qubit} sits at {p.frequency_mhz:.0f} MHz, {p.max_mhz - p.frequency_mhz:.0f} below "
            f"its maximum{ramp}. T1 is {p.t1_us:.3g} µs there, and at best {p.best_t1_us:.3g}."
        )
    if assumed:
        say("* rests on values that are assumed, and not measured:")
        for mechanism, values in assumed.items():
            say(f"  {mechanism}: {', '.join(values)}")
    best = found.added_cost.argmin()
    if (gain := -1e3 * found.added_cost[best]) < 1e-3:
        say("No other frequency is better while the rest stay.")
    else:
        better = found.options_mhz[best]
        say(f"Moving it alone to {better:.0f} MHz would save the chip {gain:.3f}e-3 in all.")
    if found.frequency_mhz == found.options_mhz.min():
        say("It is at the lowest frequency that its bounds allow.")
    if not found.collisions:
        say("It has no stray neighbour to collide with.")
        return
    shown = found.collisions[:MOST_COLLISIONS]
    print_table(
        f"The worst {len(shown)} of its {len(found.collisions)} collisions:",
        ["qubit", "neighbour", "during", "transitions", "detuning, MHz", "χ, MHz", "error ×1e-3"],
        (
            [
                c.qubit,
                c.neighbour,
                "its idle" if c.during == c.neighbour else c.during,
                c.transitions,
                f"{c.detuning_mhz:+.0f}",
                f"{c.coupling_mhz:.2f}"
                + "*" * (f"χ of {c.qubit}-{c.neighbour}" in assumed.get("stray", ())),
                f"{1e3 * c.error:.4f}",
            ]
            for c in shown
        ),
        text=4,
    )
