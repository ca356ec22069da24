"""The leakage maps of Figs. S1 to S3 of Foxen et al. (2020), and gates calibrated on the model."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from snake_env.estimator.mechanisms import CZ_RELAXATION, US_PER_NS
from snake_env.processor.gates import Pulse, angles, calibrate_fsim, unitary, xeb_error
from snake_env.processor.gates.calibration import wrap
from snake_env.processor.gates.qutrits import Angles
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab

PULSES = (*((t, "rectangular") for t in (10, 15, 20)), (20, "smoothed"), (20, "cosine"))
MAX_DETUNING_MHZ, MAX_COUPLING_MHZ, LOW_LEAKAGE = 350.0, 50.0, 0.01
T1_US = (25.3, 25.3)  # the mean of the paper's Fig. S4


def _scan(task: tuple[int, float, str]) -> Angles:
    points, length, shape = task
    detunings = np.linspace(-50, MAX_DETUNING_MHZ, points)
    rows = [
        angles(unitary(Pulse.shaped(detunings, g, length, shape)))
        for g in np.linspace(0, MAX_COUPLING_MHZ, points)
    ]
    return Angles(*np.swapaxes(rows, 0, 1))


def _calibrate(target: tuple[float, float]) -> list[float]:
    theta, phi = np.radians(target)
    gate = calibrate_fsim(theta, phi)
    predicted = CZ_RELAXATION * gate.pulse.length_ns * US_PER_NS * sum(1 / t for t in T1_US)
    misses = np.degrees([gate.angles.theta - theta, wrap(gate.angles.phi - phi)])
    return [*np.abs(misses), gate.angles.leakage, xeb_error(gate.pulse, T1_US) / predicted]


def _figure(scans: dict[tuple[int, str], Angles]) -> Figure:
    figure = Figure(figsize=(13, 9.5), layout="constrained")
    grid, first = figure.subplots(3, 3, sharex=True, sharey=True), scans[15, "rectangular"]
    style = {
        "origin": "lower",
        "aspect": "auto",
        "extent": (-50, MAX_DETUNING_MHZ, 0, MAX_COUPLING_MHZ),
    }
    phase = {"cmap": "hsv", "vmin": -180, "vmax": 180}
    panels = [
        ("leakage", first.leakage, {}),
        ("θ (°)", np.degrees(first.theta), {}),
        ("φ (°)", np.degrees(first.phi), phase),
    ]
    for axes, (name, values, colours) in zip(grid[0], panels, strict=True):
        figure.colorbar(axes.imshow(values, **style, **colours), ax=axes)
        axes.set_title(f"Fig. S1: {name}, 15 ns")
    for row, keys in ((1, PULSES[:3]), (2, PULSES[2:])):
        for axes, key in zip(grid[row], keys, strict=True):
            quiet = np.where(scans[key].leakage < LOW_LEAKAGE, np.degrees(scans[key].phi), np.nan)
            image = axes.imshow(quiet, **style, **phase)
            axes.set_title(f"Fig. S{row + 1}: {key[0]} ns, {key[1]}")
        figure.colorbar(image, ax=axes, label="φ (°), where leakage is below 1%")
    figure.supxlabel("Detuning (MHz)")
    figure.supylabel("Peak coupling (MHz)")
    return figure


def run(lab: Lab) -> Findings:
    scans = dict(
        zip(PULSES, lab.map(_scan, [(lab.pick(101, 15), *pulse) for pulse in PULSES]), strict=True)
    )
    targets = lab.pick(list(product(range(0, 91, 15), range(0, 360, 60))), [(45, 90)])
    found = np.array(lab.map(_calibrate, targets))
    names = (
        "θ off target (°)",
        "φ off target (°)",
        "leakage",
        "XEB over predicted relaxation error",
    )
    tables = [
        Table(
            "The share of each map with leakage below 1%",
            ["pulse", "share %"],
            [
                [f"{t} ns, {shape}", float(np.mean(scan.leakage < LOW_LEAKAGE))]
                for (t, shape), scan in scans.items()
            ],
        ),
        Table(
            f"{len(targets)} calibrated fSim gates (the paper's are within 1°; its CZ leaks 5e-4)",
            ["quantity", "least", "median", "most"],
            [
                [name, *map(float, np.percentile(x, [0, 50, 100]))]
                for name, x in zip(names, found.T, strict=True)
            ],
        ),
    ]
    return Findings(tables, _figure(scans))
