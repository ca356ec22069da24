"""Stitching (2024, section X): optimize regions in parallel, then join them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from snake_env.baselines.snake import Snake
from snake_env.estimator.kernels import FREE
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.layout import Layout
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import whole_fields
from snake_env.support.numerics.arrays import Bools
from snake_env.support.numerics.parallel import available_cores, map_tasks
from snake_env.walk.segmentation import SEAM, regions


@dataclass(frozen=True)
class Stitch:
    """Snake on each region, then on the seams.

    Attributes:
        regions: How many.
        scope: How far each step reaches: S − 1 steps from its centre.
        seam_passes: A seam is boxed in from both sides, so Snake revisits the scopes of its qubits
            this often, as the paper heals after stitching.
        workers: How many processes to use. The default is one per core.
        scheduler: The address of a Dask scheduler to use in their place.
    """

    kinds = ("solver",)
    regions: int = 4
    scope: int = 2
    seam_passes: int = 1
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        whole_fields(self, regions=(1, limits.QUBITS), scope=(1, limits.STEPS_APART))
        whole_fields(self, seam_passes=(0, limits.PASSES), workers=(1, limits.WORKERS))

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        snake = Snake(self.scope)
        region = regions(problem.layout, problem.cost, self.regions)
        parts = map_tasks(
            partial(snake.complete, problem, None, seed),
            [region == number for number in range(self.regions)],
            self.workers or available_cores(),
            self.scheduler,
        )
        # Each part is FREE outside its own region, and FREE is below every option.
        all_but_seams = np.max(parts, axis=0, initial=FREE)
        options = snake.complete(problem, all_but_seams, seed)
        centres = self._seam_centres(problem.layout, on_seam=region == SEAM)
        for _ in range(self.seam_passes):
            options = snake.revisit(problem, options, centres, seed)
        return problem.configuration(options)

    def _seam_centres(self, layout: Layout, on_seam: Bools) -> list[int]:
        """The seams' qubits, with those of their couplers. At scope 1, the couplers as well."""
        qubits = len(layout.qubits)
        centres = np.union1d(np.flatnonzero(on_seam), layout.ends[on_seam[qubits:]])
        if self.scope > 1:
            centres = centres[centres < qubits]
        return centres.tolist()
