"""Stitched against whole: section X of the 2024 paper."""

import numpy as np

from snake_env.baselines import Snake, Stitch
from snake_env.engines.solver import Solver
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import OUTLIER_CYCLE_ERROR
from snake_env.plots import error_boxes
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.studies import paper
from snake_env.studies.as_published import AsPublished
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import compare
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Bools, Floats
from snake_env.walk.segmentation import SEAM, regions

REGIONS = 4
SOLVERS: dict[str, Solver] = {
    "whole": Snake(),
    "whole, paper's protocol": AsPublished(),
    "joined": Stitch(REGIONS, seam_passes=0, workers=1),
    "stitched": Stitch(REGIONS, workers=1),
}
PUBLISHED = {"whole, paper's protocol": paper.UNSTITCHED_MEAN, "stitched": paper.STITCHED_MEAN}


def _couplers_on_seams(layout: str) -> Bools:
    problem = Problem(f"{layout}@0")
    region_of_gate = regions(problem.layout, problem.cost, REGIONS)
    qubits = len(problem.layout.qubits)
    return region_of_gate[qubits:] == SEAM


def _outlier_share(cycle_errors: Floats) -> str:
    return f"{np.mean(cycle_errors >= OUTLIER_CYCLE_ERROR):.2%}"


def run(lab: Lab) -> Findings:
    layout = lab.pick("surface:23", "surface:9")
    chip_seeds = seeds.TEST[: lab.pick(20, 2)]
    trials = compare(lab, layout, chip_seeds, SOLVERS, lab.family or DEFAULT_FAMILY)
    on_seam = _couplers_on_seams(layout)
    rows: list[list[Cell]] = []
    panels = {}
    for name, found in trials.items():
        by_chip = found.cycle_errors.reshape(len(chip_seeds), -1)
        seams = by_chip[:, on_seam].ravel()
        elsewhere = by_chip[:, ~on_seam].ravel()
        panels[name] = {"seams": seams, "elsewhere": elsewhere}
        change = str(found.against(trials["whole"]))
        outliers = _outlier_share(seams), _outlier_share(elsewhere)
        rows.append([name, PUBLISHED.get(name), found.mean, change, *outliers])
    table = Table(
        f"Mean cycle error ×1e-3 on {layout} in {REGIONS} regions; joined skips the seam pass",
        ["method", "paper", "ours", "against whole", "outliers on seams", "outliers elsewhere"],
        rows,
    )
    return Findings([table], error_boxes(panels))
