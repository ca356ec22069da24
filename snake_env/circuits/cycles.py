"""How many rounds a Stim circuit has. Nothing in the format says, so three counts are compared."""

from collections import Counter, defaultdict
from statistics import median_low
from typing import Any, NamedTuple

from snake_env.circuits.noise import entangles, measures
from snake_env.circuits.stim_files import import_stim, qubit_groups


class Cycles(NamedTuple):
    rounds: int
    others: tuple[int, ...]  # what else it could be


def _by_detectors(program: Any) -> int:
    """A *stage* is two-qubit gates and then a readout. A cycle takes several where an ancilla is
    used again. That shows in the detectors, which compare a stabilizer with its last cycle; or if
    the ancillas are never reset, with the one before that."""
    stages = 0
    entangled = False  # since the last readout
    resets_ancillas = False
    stage_of: list[int] = []  # each measurement's
    lags = []  # for each detector that spans several stages, how far apart its ends are
    for item in program:
        if item.name == "DETECTOR":
            compared = [stage_of[target.value] for target in item.targets_copy()]
            if len(set(compared)) > 1:
                lags.append(max(compared) - min(compared))
            continue
        entangled |= entangles(item)
        if entangled and measures(item):
            stages += 1
            entangled = False
        if stages > 0 and import_stim().gate_data(item.name).is_reset:
            resets_ancillas = True
        stage_of += [stages] * item.num_measurements

    lag = median_low(lags) if lags else 1
    stages_per_cycle = lag if resets_ancillas else max(lag // 2, 1)
    return max(round(stages / stages_per_cycle), 1)


def _by_checks(program: Any) -> tuple[int, bool]:
    """How often a typical check is made, and whether most are pair measurements. A check is such a
    pair, or an ancilla with the qubits that it has met since its last readout."""
    met: dict[int, set[int]] = defaultdict(set)
    # A check is keyed by the qubits that are measured, and by those that its ancilla met.
    times_made: Counter[tuple[tuple[int, ...], frozenset[int]]] = Counter()
    for item in program:
        if measures(item):
            for group in qubit_groups(item):
                if len(group) > 1:
                    times_made[tuple(sorted(group)), frozenset()] += 1
                elif group and group[0] in met:
                    times_made[group, frozenset(met.pop(group[0]))] += 1
        elif entangles(item):
            for a, b in (group for group in qubit_groups(item) if len(group) == 2):
                met[a].add(b)
                met[b].add(a)

    # Each check counts as often as it is made, so that those made only at the ends count little.
    times = [count for count in times_made.values() for _ in range(count)]
    in_pairs = sum(count for (group, _), count in times_made.items() if len(group) > 1)
    return median_low(times or [1]), 2 * in_pairs > len(times)


def _by_time(program: Any) -> set[int]:
    """From the detectors' third coordinate. The last readout may have a time of its own."""
    times = {xyt[2] for xyt in program.get_detector_coordinates().values() if len(xyt) > 2}
    return {len(times) - 1, len(times)} if len(times) > 1 else set()


def cycles_of(program: Any) -> Cycles:
    """The likeliest number of rounds, and any others that the counts leave open."""
    program = program.flattened()
    by_detectors = _by_detectors(program)
    by_checks, measures_pairs = _by_checks(program)
    by_time = _by_time(program)
    if measures_pairs:
        # Each pair is measured once a round, but some papers count every layer as one.
        others = {by_detectors, min(by_time, default=by_checks)} - {by_checks}
        return Cycles(by_checks, tuple(sorted(others)))
    if by_detectors == by_checks or by_detectors in by_time:
        return Cycles(by_detectors, ())
    if by_checks in by_time:
        return Cycles(by_checks, (by_detectors,))
    return Cycles(by_detectors, (by_checks,))


def count_cycles(program: Any) -> int:
    return cycles_of(program).rounds
