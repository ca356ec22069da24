"""What the published Snake cannot see, and what that costs it."""

from dataclasses import replace

import pytest

from snake_env import Problem, generate
from snake_env.baselines import Snake
from snake_env.processor.processor import Defects
from snake_env.studies.as_published import AsPublished

PHYSICAL = "sycamore-physical"


def with_defect(processor, qubit=0, frequency_mhz=0.0):
    """With a flat T1, and one defect or none."""
    n = int(frequency_mhz > 0)
    defects = Defects([qubit] * n, [frequency_mhz] * n, [0.5] * n, [2.0] * n)
    return replace(processor, defects=defects, ripple=0 * processor.ripple)


@pytest.mark.parametrize("published", [False, True])
def test_the_published_snake_is_blind_to_a_qubit_whose_idle_is_free(published):
    clean, snake = with_defect(generate("grid:1x2", 0)), Snake(start="0_0", published=published)
    first = snake(Problem(clean))
    plateau = first.interaction_mhz[0] + clean.anharmonicity_mhz[first.upper[0]] * (
        first.upper[0] - 0.5
    )
    for qubit, sees in ((1, not published), (0, True)):
        there = plateau if qubit else 2 * first.interaction_mhz[0] - plateau
        second = snake(Problem(with_defect(clean, qubit, there)))
        assert (second.interaction_mhz[0] != first.interaction_mhz[0]) == sees


@pytest.mark.slow
def test_the_published_snake_at_scope_1_is_far_above_scope_2():
    problems = [Problem(generate("sycamore-68", seed, family=PHYSICAL)) for seed in range(6)]
    solvers = (AsPublished(s, healed=False, most_seeds=8, couplers_first=s == 1) for s in (1, 2))
    one, two = (
        sum(p.evaluate(solve(p, 0)).mean_cycle_error for p in problems) for solve in solvers
    )
    assert one > 1.25 * two
