"""`refine`: a whole refinement, one gate at a time, on a lab's device or on a simulated chip."""

from typing import NamedTuple

from snake_env.estimator.configuration_files import kept_exact
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import DEFAULT_FAMILY, Family
from snake_env.rounds.answers import require_no_waits
from snake_env.rounds.protocol import Device, Refiner
from snake_env.rounds.session import DEFAULT_BUDGET, Exact, Meter, measurements_for, tune_all
from snake_env.rounds.simulation import GateByGate, SimulatedChip
from snake_env.rounds.truth import Truth, without_seed
from snake_env.support.inputs.errors import require_number
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.seeds import derived_seed

SEED_RANGE = 2**31


class Refined(NamedTuple):
    configuration: Configuration
    measurements: int
    truth: Problem | None  # of a simulated chip


def refine(
    problem: Problem,
    start: Configuration,
    refiner: Refiner,
    *,
    device: Device | None = None,
    budget: float = DEFAULT_BUDGET,
    seed: int = 0,
    family: Family | PathLike = DEFAULT_FAMILY,
) -> Refined:
    """Let a refiner move and measure one gate at a time, within a budget.

    Args:
        problem: The processor and circuit, with their estimator.
        start: Where the chip is first tuned. A gate that does not move keeps its frequency, even
            off the grid.
        refiner: Decides what to move and measure.
        device: The chip. The default is simulated.
        budget: The measurements that may be taken, for each gate.
        seed: Seeds whatever is random.
        family: How a simulated chip differs from `problem`.

    Returns:
        The `configuration`, the count of `measurements`, and in simulation the `truth`, which is a
        problem that can evaluate it.
    """
    allowed = measurements_for(problem, require_number("budget", budget))
    rounded = problem.grid.snapped(start)
    truth = None
    chip: Device
    if device is None:
        truth = Truth(problem, seed, family)
        chip = GateByGate(SimulatedChip(truth, DEFAULT_NOISE), seed)
    else:
        require_no_waits(problem)
        chip = Exact(device, start, rounded)
    tune_all(chip, problem, rounded)
    meter = Meter(chip, allowed)
    own_seed = derived_seed(seed) % SEED_RANGE
    found = refiner.refine(without_seed(problem), rounded, meter, allowed, own_seed)
    configuration = kept_exact(problem, problem.options(found), start)
    return Refined(configuration, meter.used, truth.first if truth else None)
