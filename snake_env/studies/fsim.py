"""The leakage maps of Figs. S1 to S3 of Foxen et al. (2020), and gates calibrated on the model."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from snake_env.estimator.mechanisms import CZ_RELAXATION, US_PER_NS
from snake_env.processor.gates import Pulse, angles, calibrate_fsim, unitary, xeb_error
from snake_env.processor.gates.calibration import wrap
from snake_env.processor.gates.qutrits import Angles
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab

# Each pulse is its length in ns and its shape. The paper varies one in each of Figs. S2 and S3.
BY_LENGTH = ((10, "rectangular"), (15, "rectangular"), (20, "rectangular"))
BY_SHAPE = ((20, "rectangular"), (20, "smoothed"), (20, "cosine"))
PULSES = BY_LENGTH + BY_SHAPE[1:]
DETUNINGS_MHZ = (-50.0, 350.0)  # the range of a map, as is the next
COUPLINGS_MHZ = (0.0, 50.0)
LOW_LEAKAGE = 0.01
T1_US = (25.3, 25.3)  # the mean of the paper's Fig. S4

Maps = dict[tuple[int, str], Angles]  # by pulse; each array is indexed [coupling, detuning]


def _map(points: int, pulse: tuple[int, str]) -> Angles:
    length_ns, shape = pulse
    detunings = np.linspace(*DETUNINGS_MHZ, points)
    by_coupling = [
        angles(unitary(Pulse.shaped(detunings, coupling, length_ns, shape)))
        for coupling in np.linspace(*COUPLINGS_MHZ, points)
    ]
    return Angles(*np.swapaxes(by_coupling, 0, 1))


def _calibrate(target_degrees: tuple[float, float]) -> dict[str, Any]:
    """How good the gate is that is calibrated to this θ and φ."""
    theta, phi = np.radians(target_degrees)
    gate = calibrate_fsim(theta, phi)
    relaxation_per_us = sum(1 / t1 for t1 in T1_US)
    predicted = CZ_RELAXATION * gate.pulse.length_ns * US_PER_NS * relaxation_per_us
    return {
        "θ off target (°)": abs(np.degrees(gate.angles.theta - theta)),
        "φ off target (°)": abs(np.degrees(wrap(gate.angles.phi - phi))),
        "leakage": gate.angles.leakage,
        "XEB over predicted relaxation error": xeb_error(gate.pulse, T1_US) / predicted,
    }


def _leakage_table(maps: Maps) -> Table:
    rows: list[list[Cell]] = [
        [f"{length_ns} ns, {shape}", float(np.mean(found.leakage < LOW_LEAKAGE))]
        for (length_ns, shape), found in maps.items()
    ]
    return Table("The share of each map with leakage below 1%", ["pulse", "share %"], rows)


def _calibration_table(gates: list[dict[str, Any]]) -> Table:
    rows: list[list[Cell]] = []
    for quantity in gates[0]:
        values = [gate[quantity] for gate in gates]
        rows.append([quantity, *np.percentile(values, [0, 50, 100]).tolist()])
    return Table(
        f"{len(gates)} calibrated fSim gates (the paper's are within 1°; its CZ leaks 5e-4)",
        ["quantity", "least", "median", "most"],
        rows,
    )


def _figure(maps: Maps) -> Figure:
    figure = Figure(figsize=(13, 9.5), layout="constrained")
    top, middle, bottom = figure.subplots(3, 3, sharex=True, sharey=True)
    style = {"origin": "lower", "aspect": "auto", "extent": (*DETUNINGS_MHZ, *COUPLINGS_MHZ)}
    phase_colours = {"cmap": "hsv", "vmin": -180, "vmax": 180}

    example = maps[15, "rectangular"]
    panels = [
        ("leakage", example.leakage, {}),
        ("θ (°)", np.degrees(example.theta), {}),
        ("φ (°)", np.degrees(example.phi), phase_colours),
    ]
    for axes, (name, values, colours) in zip(top, panels, strict=True):
        figure.colorbar(axes.imshow(values, **style, **colours), ax=axes)
        axes.set_title(f"Fig. S1: {name}, 15 ns")

    for name, row, pulses in (("Fig. S2", middle, BY_LENGTH), ("Fig. S3", bottom, BY_SHAPE)):
        for axes, (length_ns, shape) in zip(row, pulses, strict=True):
            found = maps[length_ns, shape]
            phi = np.where(found.leakage < LOW_LEAKAGE, np.degrees(found.phi), np.nan)
            image = axes.imshow(phi, **style, **phase_colours)
            axes.set_title(f"{name}: {length_ns} ns, {shape}")
        figure.colorbar(image, ax=axes, label="φ (°), where leakage is below 1%")
    figure.supxlabel("Detuning (MHz)")
    figure.supylabel("Peak coupling (MHz)")
    return figure


def run(lab: Lab) -> Findings:
    points = lab.pick(101, 9)
    maps = dict(zip(PULSES, lab.map(partial(_map, points), PULSES), strict=True))
    thetas = lab.pick(range(0, 91, 15), [45])
    phis = lab.pick(range(0, 360, 60), [90])
    gates = lab.map(_calibrate, product(thetas, phis))
    return Findings([_leakage_table(maps), _calibration_table(gates)], _figure(maps))
