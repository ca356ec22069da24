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
from snake_env.walk.segmentation import SEAM, regions

REGIONS = 4


def run(lab: Lab) -> Findings:
    layout = lab.pick("surface:23", "surface:9")
    solvers: dict[str, Solver] = {
        "whole": Snake(),
        "whole, paper's protocol": AsPublished(),
        "joined": Stitch(REGIONS, seam_passes=0, workers=1),
        "stitched": Stitch(REGIONS, workers=1),
    }
    trials = compare(
        lab, layout, seeds.TEST[: lab.pick(20, 2)], solvers, lab.family or DEFAULT_FAMILY
    )
    problem = Problem(f"{layout}@0")
    on_seam = regions(problem.layout, problem.cost, REGIONS)[len(problem.layout.qubits) :] == SEAM
    published = {"whole, paper's protocol": paper.UNSTITCHED_MEAN, "stitched": paper.STITCHED_MEAN}
    rows: list[list[Cell]] = []
    panels = {}
    for name, found in trials.items():
        errors = found.cycle_errors.reshape(len(found.reports), -1)
        panels[name] = {
            "seams": errors[:, on_seam].ravel(),
            "elsewhere": errors[:, ~on_seam].ravel(),
        }
        outliers = [float(np.mean(part >= OUTLIER_CYCLE_ERROR)) for part in panels[name].values()]
        rows.append(
            [
                name,
                published.get(name),
                found.mean,
                str(found.against(trials["whole"])),
                *(f"{x:.2%}" for x in outliers),
            ]
        )
    table = Table(
        f"Mean cycle error ×1e-3 on {layout} in {REGIONS} regions; joined skips the seam pass",
        ["method", "paper", "ours", "against whole", "outliers on seams", "outliers elsewhere"],
        rows,
    )
    return Findings([table], error_boxes(panels))
