"""`diagnose` on a real chip: the experiments of Google Quantum AI, Nature 614, 676 (2023)."""

from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import spearmanr

from snake_env.circuits.stim_files import import_stim, parse
from snake_env.qec import diagnose, fit_error_model
from snake_env.qec.diagnosis.events import Record, pieces_of, shots_of
from snake_env.qec.diagnosis.findings import Diagnosis
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.numerics.arrays import Bools, Floats
from snake_env.support.numerics.statistics import paired_change

IDEAL = "circuit_ideal.stim"
NOISY = "circuit_noisy.stim"
EVENTS = "detection_events.b8"
FLIPS = "obs_flips_actual.01"
# Google's models, as fitted to the shots that are even, counting from 0, and to those that are odd.
PIJ = ("pij_from_even_for_odd.dem", "pij_from_odd_for_even.dem")
DECODERS = {"plain": False, "correlated": True}
BLOCKS = 250  # Chosen: the runs of shots that the bootstrap resamples.
QUICK_SHOTS = 2000  # decoded of each half
PairErrors = dict[tuple[int, ...], float]


class _Experiment(NamedTuple):
    """`calibrated` and `fitted` are each CZ's Pauli error, and `failures` has each shot's, by
    decoder and then by model."""

    name: str
    found: Diagnosis
    calibrated: PairErrors
    fitted: PairErrors
    failures: dict[str, dict[str, Bools]]

    @property
    def cz_errors(self) -> Floats:
        """Indexed [calibrated or fitted, CZ], in units of 10⁻³."""
        pairs = sorted(self.calibrated)
        return 1e3 * np.array([(self.calibrated[pair], self.fitted[pair]) for pair in pairs]).T


def stated_cz_errors(noisy: Any) -> PairErrors:
    """The Pauli error that a Stim circuit gives to each pair of qubits."""
    errors = {}
    for instruction in noisy.flattened():
        if instruction.name == "DEPOLARIZE2":
            for pair in instruction.target_groups():
                qubits = tuple(sorted(target.value for target in pair))
                errors[qubits] = instruction.gate_args_copy()[0]
    return errors


def _failures(model: Any, events: np.ndarray, flips: np.ndarray, correlated: bool) -> Bools:
    import pymatching

    matching = pymatching.Matching.from_detector_error_model(model, enable_correlations=correlated)
    predicted = matching.decode_batch(events, bit_packed_shots=True, enable_correlations=correlated)
    return predicted[:, 0] != flips[:, 0]


def _read_model(path: Path) -> Any:
    text = storage.read_text(path)
    try:
        return import_stim().DetectorErrorModel(text)
    except (ValueError, IndexError):
        raise InputError(f"{path}: not a detector error model") from None


def _decoded(folder: Path, noisy: Any, events: np.ndarray, most_shots: int) -> dict[str, Any]:
    """Each half of the shots is decoded by the models that were fitted to the other."""
    flips = np.concatenate(list(shots_of(folder / FLIPS, Record("observables", 1))))
    if len(flips) != len(events):
        raise InputError(f"{folder}: {FLIPS} and {EVENTS} differ in their numbers of shots")
    calibrated = noisy.detector_error_model(decompose_errors=True)
    failures: dict[str, dict[str, list[Bools]]] = {decoder: {} for decoder in DECODERS}
    for half, pij in enumerate(PIJ):
        models = {
            "calibrated": calibrated,
            "pij": _read_model(folder / pij),
            "fitted": fit_error_model(folder / IDEAL, events[half::2]),
        }
        other_half = slice(1 - half, 2 * most_shots, 2)
        for decoder, correlated in DECODERS.items():
            for name, model in models.items():
                failed = _failures(model, events[other_half], flips[other_half], correlated)
                failures[decoder].setdefault(name, []).append(failed)
    return {
        decoder: {name: np.concatenate(halves) for name, halves in by_model.items()}
        for decoder, by_model in failures.items()
    }


def _experiment(quick: bool, folder: Path) -> _Experiment:
    text = storage.read_text(folder / NOISY)
    with blame(str(folder / NOISY)):
        noisy = parse(text)
    events = np.concatenate(list(pieces_of(folder / EVENTS, noisy)))
    found = diagnose(folder / IDEAL, events)
    fitted: PairErrors = {gate.qubits: gate.error for gate in found.gates if len(gate.qubits) == 2}
    calibrated = stated_cz_errors(noisy)
    if calibrated.keys() != fitted.keys():
        raise InputError(f"{folder}: {NOISY} must give a DEPOLARIZE2 to each CZ of {IDEAL}")
    failures = _decoded(folder, noisy, events, QUICK_SHOTS if quick else len(events))
    name = folder.name.removeprefix("surface_code_")
    return _Experiment(name, found, calibrated, fitted, failures)


def _gates_table(experiments: list[_Experiment]) -> Table:
    rows: list[list[Cell]] = []
    for experiment in experiments:
        calibrated, fitted = experiment.cz_errors
        czs = [gate for gate in experiment.found.gates if gate.qubits in experiment.calibrated]
        holds = [cz.low <= experiment.calibrated[cz.qubits] <= cz.high for cz in czs]
        half_width = 1e3 * np.median([cz.high - cz.low for cz in czs]) / 2
        correlation = spearmanr(calibrated, fitted).statistic
        means = [calibrated.mean(), fitted.mean()]
        rows.append([experiment.name, *means, correlation, half_width, float(np.mean(holds))])
    columns = ["experiment", "calibrated", "fitted", "rank correlation", "median ±"]
    return Table("Mean CZ errors ×1e-3", [*columns, "intervals with the calibration %"], rows)


def _fit_table(experiments: list[_Experiment]) -> Table:
    rows: list[list[Cell]] = []
    for experiment in experiments:
        found = experiment.found
        rates = [found.detection_rate, found.fitted_detection_rate]
        leaks = [1e3 * leak.error for leak in found.leakage] or [0.0]
        worst = ", ".join(str(leak.qubits[0]) for leak in found.leakage[:2])
        leakage: list[Cell] = [float(np.mean(leaks)), found.leaked_cycles, worst]
        rows.append([experiment.name, *rates, found.chi_squared, *leakage])
    columns = ["experiment", "detection rate %", "fitted rate %", "χ²"]
    columns += ["mean leakage ×1e-3", "cycles leaked", "leak most"]
    return Table("The fit, and each qubit's chance to leak in a cycle", columns, rows)


def _repeats_table(experiments: list[_Experiment]) -> Table:
    rows: list[list[Cell]] = []
    for first, second in pairwise(experiments):
        if first.calibrated.keys() == second.calibrated.keys():
            _, before = first.cz_errors
            _, after = second.cz_errors
            change = after.mean() / before.mean() - 1
            correlation = spearmanr(before, after).statistic
            rows.append([first.name, second.name, change, correlation, np.std(after - before)])
    columns = ["first", "second", "change of the mean %", "rank correlation", "spread ×1e-3"]
    return Table("The fitted CZ errors of two experiments on the same qubits", columns, rows)


def _by_block(failures: Bools) -> Floats:
    return np.array([block.sum() for block in np.array_split(failures, BLOCKS)], float)


def _decoding_table(experiments: list[_Experiment]) -> Table:
    rows: list[list[Cell]] = []
    for decoder in DECODERS:
        for experiment in experiments:
            failures = experiment.failures[decoder]
            counts = [int(failed.sum()) for failed in failures.values()]
            fitted = _by_block(failures["fitted"])
            changes = [paired_change(fitted, _by_block(failures[n])) for n in ("calibrated", "pij")]
            rows.append([experiment.name, decoder, *counts, *map(str, changes)])
    columns = ["experiment", "matching", "calibrated", "pij", "fitted"]
    columns += ["against calibrated", "against pij"]
    return Table("Logical errors, on shots to which the models were not fitted", columns, rows)


def _figure(experiments: list[_Experiment]) -> Figure:
    figure = Figure(figsize=(5.5, 5), layout="constrained")
    axes = figure.subplots()
    for experiment in experiments:
        axes.plot(*experiment.cz_errors, ".", label=experiment.name)
    axes.axline((0, 0), slope=1, color="0.5", lw=1)
    axes.set(xlabel="Calibrated Pauli error of a CZ (×10⁻³)", ylabel="Inferred from the events")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def findings(lab: Lab, data: Path) -> Findings:
    """`data` is a folder of experiments, or one of them."""
    folders = sorted(path.parent for path in data.rglob(EVENTS))
    if not folders:
        raise InputError(f"{data}: it must be a folder of experiments, each with its {EVENTS}")
    experiments = lab.map(partial(_experiment, lab.quick), folders)
    makers = (_gates_table, _fit_table, _repeats_table, _decoding_table)
    tables = [make(experiments) for make in makers]
    return Findings([table for table in tables if table.rows], _figure(experiments))
