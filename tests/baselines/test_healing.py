import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import (
    InputError,
    Problem,
    drift,
    load_processor,
    named_layout,
)
from snake_env.baselines import (
    Snake,
    heal,
)
from snake_env.baselines.healing import targets_of
from snake_env.baselines.healing_kernels import keep_gains
from snake_env.walk.segmentation import subgoals


def test_defects_wander_and_jump_at_the_familys_rates():
    before = load_processor("surface:23@0")
    after = drift(before, 4, seed=0)
    moved = np.abs(after.defects.frequency_mhz - before.defects.frequency_mhz)
    assert np.mean(moved > 10) == pytest.approx(1 - np.exp(-4 * 0.068), rel=0.12)
    assert np.sqrt(np.mean(moved[moved < 10] ** 2)) == pytest.approx(2, rel=0.1)
    assert drift(after, 1, seed=0).provenance.drift_days == 5
    assert np.array_equal(drift(before, 0, 0).defects.frequency_mhz, before.defects.frequency_mhz)
    with pytest.raises(InputError, match="days"):
        drift(before, -1, 0)


def test_the_targeting_rules():
    layout = named_layout("grid:1x6")

    def targeted(sq, cycles, radius=0):
        errors = np.full(11, 1e-3)
        errors[sq], errors[[6 + c for c in cycles]] = 1.5e-3, 15e-3
        return {
            layout.gates[g]
            for g in np.flatnonzero(targets_of(layout, errors[:6], errors[6:], radius))
        }

    assert targeted([], []) == set()
    assert targeted([], [0]) == {"0_0-0_1"}
    assert targeted([], [0, 1]) == {"0_1", "0_0-0_1", "0_1-0_2"}
    assert targeted([4], []) == {"0_4", "0_3-0_4", "0_4-0_5"}
    assert targeted([], [0], radius=1) == {"0_0", "0_1", "0_0-0_1", "0_1-0_2"}


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(0, 30), st.integers(0, 2))
def test_healing_never_hurts_and_touches_only_its_targets(seed, days, radius):
    fresh = Problem(f"surface:5@{seed}")
    old, problem = Snake()(fresh), Problem(drift(fresh.processor, days, seed))
    healed = heal(problem, old, radius=radius)
    before, after = problem.options(old), problem.options(healed.configuration)
    assert np.array_equal(before[~healed.targets], after[~healed.targets])
    assert problem.cost.total(after) <= problem.cost.total(before) * (1 + 1e-6)


@given(st.integers(0, 1000))
def test_only_the_groups_of_moves_that_gain_are_kept(seed):
    cost, rng = Problem("surface:5@0").cost, np.random.default_rng(seed)
    old = rng.integers(cost.sizes)
    new = np.where(rng.random(len(old)) < 0.08, rng.integers(cost.sizes), old)
    expected = old.copy()
    for group in subgoals(cost, new != old):
        alone = old.copy()
        alone[group] = new[group]
        if cost.total(alone) < cost.total(old):
            expected[group] = new[group]
    keep_gains(cost.tables, old, new)
    assert np.array_equal(new, expected)


def test_healing_removes_most_outliers_after_drift():
    fresh = Problem("surface:11@0")
    old, problem = Snake()(fresh), Problem(drift(fresh.processor, 3, 0))
    before = problem.evaluate(old).outlier_fraction
    assert before > 2 * fresh.evaluate(old).outlier_fraction
    assert problem.evaluate(heal(problem, old).configuration).outlier_fraction < 0.52 * before


@pytest.mark.slow
def test_drift_heal_and_standby_commands(cli):
    cli.ok("optimize", "surface:5@0", "-o", "old.json")
    cli.ok("standby", "surface:5@0", "old.json", "--out", "spare", "--count", 1)
    cli.ok("drift", "surface:5@0", "--days", 20, "-o", "later.json")
    for extra in (["-o", "new.json"], ["--standby", "spare/standby-1.json"]):
        healed = cli.json("heal", "later.json", "old.json", *extra)
        assert healed["outlier_fraction"] < healed["before"]["outlier_fraction"]
        assert healed["changed"]
    assert "Changed" in cli.ok("heal", "later.json", "new.json")
    assert "Snake" in cli.refused("heal", "later.json", "old.json", "--solver", "anneal")
