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
    stages, entangled, reset = 0, False, False
    stage_of, lags = list[int](), []  # by measurement; by detector
    for item in program:
        if item.name == "DETECTOR":
            found = [stage_of[target.value] for target in item.targets_copy()] or [0]
            lags += [max(found) - min(found)] * (max(found) > min(found))
            continue
        entangled |= entangles(item)
        if measures(item):
            stages, entangled = stages + entangled, False
        reset |= stages > 0 and import_stim().gate_data(item.name).is_reset
        stage_of += [stages] * item.num_measurements
    lag = median_low(lags) if lags else 1
    return max(round(stages / max(lag if reset else lag // 2, 1)), 1)


def _by_checks(program: Any) -> tuple[int, bool]:
    """How often a typical check is made, and whether most are pair measurements. A check is such a
    pair, or an ancilla with the qubits that it has met since its last readout."""
    met, made = defaultdict[int, set[int]](set), Counter[tuple[tuple[int, ...], frozenset[int]]]()
    for item in program:
        if measures(item):
            for group in qubit_groups(item):
                partners = frozenset(met.pop(group[0], ())) if len(group) == 1 else frozenset()
                if partners or len(group) > 1:
                    made[tuple(sorted(group)), partners] += 1
        elif entangles(item):
            for a, b in (group for group in qubit_groups(item) if len(group) == 2):
                met[a].add(b)
                met[b].add(a)
    times = [count for count in made.values() for _ in range(count)]
    pairs = sum(count for (group, _), count in made.items() if len(group) > 1)
    return median_low(times or [1]), 2 * pairs > len(times)


def _by_time(program: Any) -> set[int]:
    """From the detectors' third coordinate. The last readout may have a time of its own."""
    times = {xyt[2] for xyt in program.get_detector_coordinates().values() if len(xyt) > 2}
    return {len(times) - 1, len(times)} if len(times) > 1 else set()


def cycles_of(program: Any) -> Cycles:
    program = program.flattened()
    detected = _by_detectors(program)
    checked, in_pairs = _by_checks(program)
    timed = _by_time(program)
    if in_pairs:  # each pair is measured once a round, and some papers count every layer as one
        return Cycles(checked, tuple(sorted({detected, min(timed, default=checked)} - {checked})))
    if detected == checked or detected in timed:
        return Cycles(detected, ())
    if checked in timed:
        return Cycles(checked, (detected,))
    return Cycles(detected, (checked,))


def count_cycles(program: Any) -> int:
    return cycles_of(program).rounds
