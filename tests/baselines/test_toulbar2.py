import pytest

from snake_env import (
    Problem,
)
from snake_env.baselines import (
    Anneal,
    Toulbar2,
    lower_bound,
    toulbar2,
)
from snake_env.engines.inner import exhaustive

from helpers import error_of, narrow_problem


@pytest.fixture
def exact():
    return pytest.importorskip("pytoulbar2", reason="needs the exact extra")


@pytest.mark.slow
def test_toulbar2_agrees_with_enumeration_and_stays_above_the_bound(exact):
    for spec, options in (("grid:2x2@1", 4), ("grid:3x3@1", 12)):
        problem = narrow_problem(spec, options)
        found = toulbar2.solve(problem.cost, toulbar2.domains(problem.cost, None), 60)
        best = problem.evaluate(problem.configuration(found.options)).mean_cycle_error
        assert found.proved
        assert 0.95 * best < lower_bound(problem, bins=options) <= best
        if options == 4:
            assert 4 * best == pytest.approx(
                problem.cost.total(exhaustive(problem.cost, None)), rel=1e-4
            )


@pytest.mark.slow
def test_toulbar2_is_a_solver(exact):
    problem = Problem("grid:2x3@0")
    assert error_of(problem, Toulbar2(1)) == pytest.approx(error_of(problem, Anneal()), rel=0.04)


@pytest.mark.slow
def test_toulbar2_reads_the_export_and_finds_the_same_optimum(exact, cli):
    cli.ok("export", "grid:2x2@0", "-o", "chip.cfn", "--options", 8)
    cost = Problem("grid:2x2@0").cost
    ours = cost.total(toulbar2.solve(cost, toulbar2.domains(cost, 8), 60).options)
    model = exact.CFN()
    model.Read("chip.cfn")
    assert model.Solve()[1] == pytest.approx(ours, rel=1e-4)
    assert "keep fewer options" in cli.refused("export", "surface:23@0", "-o", "large.cfn")
