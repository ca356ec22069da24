"""A fit as a detector error model, for a matching decoder.

The fitted gates give every error, and so which edges of the matching graph come together. But they
lack leakage, and whatever else the model misses. So each edge is then moved towards the sum that
was measured for its two detectors, and the errors are scaled to add up to those edges.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load on first use, which keeps them out of every command's start

from snake_env.circuits.boundaries import with_ideal_ends
from snake_env.circuits.noise import MAX_MEASUREMENTS, add_noise
from snake_env.circuits.stim_files import import_stim
from snake_env.qec.diagnosis.design import Design, Source
from snake_env.qec.diagnosis.measured import MeasuredFit
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints

# All but one of these are chosen.
LEAST_ERROR = 1e-4  # of a source, so that no edge is missing
# These three are shares of what the fitted gates give an edge.
EDGE_SPREAD = 0.5  # of its prior
LEAST_EDGE = 0.25
# Tuned on Google's events. A leak counts in each of a detector's edges but only once in its own
# sum, so it leaves too little for the edge to the boundary.
LEAST_TO_BOUNDARY = 0.85
SCALINGS = 30  # passes of the proportional fit

BOUNDARY = -1  # the second end of an edge that has one detector


class _Graph(NamedTuple):
    """A detector error model, whose errors are split into edges."""

    targets: list[str]  # each error's, as Stim writes them
    strength: Floats  # each error's
    parts: Any  # sparse [error, edge]
    ends: Ints  # [edge, 2]: its detectors


def _model_of_the_gates(fit: MeasuredFit) -> Any:
    design = fit.design
    if max(design.program.num_measurements, design.program.num_ticks) > MAX_MEASUREMENTS:
        raise InputError(
            f"a decoder's model lists every cycle, so a shot may have at most "
            f"{MAX_MEASUREMENTS:,} measurements and ticks"
        )
    pauli = design.pauli(fit.strength).clip(LEAST_ERROR)
    errors = dict(zip(design.sources, pauli.tolist(), strict=True))

    def rate(channel: str, qubits: tuple[int, ...]) -> float:
        return errors.get(Source(channel, tuple(sorted(qubits))), 0.0)

    noisy = add_noise(with_ideal_ends(design.program).flattened(), rate).without_tags()
    # What does not split into edges, as in a colour code, stays whole for other decoders.
    return noisy.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)


def _graph(model: Any) -> _Graph:
    targets: list[str] = []
    chances = []
    edges: dict[tuple[int, ...], int] = {}
    rows, columns = [], []
    for error in model:
        if error.type != "error":
            continue
        for part in error.target_groups():
            detectors = sorted(target.val for target in part if target.is_relative_detector_id())
            if len(detectors) in (1, 2):
                ends = (*detectors, BOUNDARY)[:2]
                rows.append(len(targets))
                columns.append(edges.setdefault(ends, len(edges)))
        targets.append(str(error).partition(" ")[2])
        chances.append(error.args_copy()[0])
    shape = len(targets), len(edges)
    parts = scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
    strength = -np.log((1 - 2 * np.array(chances)).clip(1e-12)) / 2
    return _Graph(targets, strength, parts, np.array(list(edges), np.int64).reshape(-1, 2))


def _groups(design: Design, ends: Ints) -> Ints:
    """The group of each edge's detectors, or -1 if the design does not count them together."""
    first, step, extra = design.fold
    shift = ((ends[:, :1] - first) // max(step, 1)).clip(0, extra) * step
    folded = np.where(ends == BOUNDARY, BOUNDARY, ends - shift)
    is_small = design.sets[:, 2] < 0
    small_sets = map(tuple, design.sets[is_small, :2].tolist())
    group_of = dict(zip(small_sets, design.group[is_small].tolist(), strict=True))
    return np.array([group_of.get(tuple(pair), -1) for pair in folded.tolist()], np.int64)


def _measured_edges(fit: MeasuredFit, graph: _Graph) -> Floats:
    """Each edge's strength, with what the gates leave of the measured sums."""
    modelled = graph.strength @ graph.parts
    group = _groups(fit.design, graph.ends)
    left_over = np.where(group >= 0, (fit.leakage.sums + fit.residuals)[group], 0.0)

    is_inner = graph.ends[:, 1] != BOUNDARY
    # A detector's sum is that of all its edges, so its edge to the boundary gets the rest.
    taken = np.zeros(fit.design.program.num_detectors)
    np.add.at(taken, graph.ends[is_inner], left_over[is_inner, None])
    change = np.where(is_inner, left_over, left_over - taken[graph.ends[:, 0]])

    # With few shots, an edge stays near what the gates give it.
    prior_variance = (EDGE_SPREAD * modelled) ** 2
    trust = prior_variance / (prior_variance + 1 / fit.sampling_weights[group])
    least_share = np.where(is_inner, LEAST_EDGE, LEAST_TO_BOUNDARY)
    return np.maximum(modelled + trust * change, least_share * modelled)


def _scaled(graph: _Graph, edges: Floats) -> Floats:
    """The errors' strengths, after iterative proportional fitting to those of the edges."""
    strength = graph.strength
    part_counts = graph.parts.sum(axis=1).clip(1)
    for _ in range(SCALINGS):
        log_ratios = np.log(edges / (strength @ graph.parts))
        strength = strength * np.exp(graph.parts @ log_ratios / part_counts)
    return strength


def error_model(fit: MeasuredFit) -> Any:
    """A `stim.DetectorErrorModel` of a whole shot, with its errors split for matching."""
    model = _model_of_the_gates(fit)
    graph = _graph(model)
    chances = -np.expm1(-2 * _scaled(graph, _measured_edges(fit, graph))) / 2
    errors = zip(chances.tolist(), graph.targets, strict=True)
    lines = [f"error({chance:.6g}) {targets}" for chance, targets in errors]
    lines += [str(item) for item in model if item.type != "error"]
    return import_stim().DetectorErrorModel("\n".join(lines))
