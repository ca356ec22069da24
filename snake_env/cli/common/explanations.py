"""What `--explain` prints."""

from snake_env.cli.common.output import print_table, say
from snake_env.estimator.explanation import Explanation

MOST_COLLISIONS = 8
LEAST_GAIN = 1e-6  # the last digit that is printed
ASSUMED_MARK = "*"


def print_explanation(found: Explanation, assumed: dict[str, list[str]]) -> None:
    """`assumed` has, by mechanism, the values that were not measured."""
    _print_error(found, assumed)
    _print_places(found)
    if assumed:
        say(f"{ASSUMED_MARK} rests on values that are assumed, and not measured:")
        for mechanism, values in assumed.items():
            say(f"  {mechanism}: {', '.join(values)}")
    _print_best_move(found)
    _print_collisions(found, assumed.get("stray", []))


def _print_error(found: Explanation, assumed: dict[str, list[str]]) -> None:
    parts = []
    for mechanism, error in found.by_mechanism.items():
        mark = ASSUMED_MARK if mechanism in assumed else ""
        parts.append(f"{mechanism}{mark} {1e3 * error:.3f}")
    where = f"{found.gate} at {found.frequency_mhz:.0f} MHz"
    say(f"\n{where}: error {1e3 * found.error:.3f}e-3 ({', '.join(parts)})")


def _print_places(found: Explanation) -> None:
    for place in found.places:
        mhz = place.frequency_mhz
        where = f"{place.qubit} sits at {mhz:.0f} MHz, {place.max_mhz - mhz:.0f} below its maximum"
        if mhz != place.idle_mhz:
            where += f", {mhz - place.idle_mhz:+.0f} from its idle"
        say(f"{where}. T1 is {place.t1_us:.3g} µs there, and at best {place.best_t1_us:.3g}.")


def _print_best_move(found: Explanation) -> None:
    best = found.added_cost.argmin()
    gain = -found.added_cost[best]
    if gain < LEAST_GAIN:
        say("No other frequency is better while the rest stay.")
    else:
        mhz = found.options_mhz[best]
        say(f"Moving it alone to {mhz:.0f} MHz would save the chip {1e3 * gain:.3f}e-3 in all.")
    if found.frequency_mhz == found.options_mhz.min():
        say("It is at the lowest frequency that its bounds allow.")


def _print_collisions(found: Explanation, assumed: list[str]) -> None:
    if not found.collisions:
        say("It has no stray neighbour to collide with.")
        return
    rows = []
    for collision in found.collisions[:MOST_COLLISIONS]:
        coupling = f"{collision.coupling_mhz:.2f}"
        if f"χ of {collision.qubit}-{collision.neighbour}" in assumed:
            coupling += ASSUMED_MARK
        row = [
            collision.qubit,
            collision.neighbour,
            "its idle" if collision.during == collision.neighbour else collision.during,
            collision.transitions,
            f"{collision.detuning_mhz:+.0f}",
            coupling,
            f"{1e3 * collision.error:.4f}",
        ]
        rows.append(row)
    print_table(
        f"The worst {len(rows)} of its {len(found.collisions)} collisions:",
        ["qubit", "neighbour", "during", "transitions", "detuning, MHz", "χ, MHz", "error ×1e-3"],
        rows,
        text=4,
    )
