"""The mechanisms that a hidden truth has and the estimator lacks."""

from dataclasses import replace

import numpy as np
import pytest

from snake_env import InputError, Problem, generate
from snake_env.baselines import Anneal, Propagate
from snake_env.processor.family import Unknown, load_family
from snake_env.processor.unknowns import MECHANISMS
from snake_env.rounds.truth import Truth

from helpers import error_of


def hidden_shapes(seed, **settings):
    family = load_family("unknown").model_copy(update={"unknown": Unknown(**settings)})
    problem = Problem(generate("surface:5", seed, family=family))
    assert not problem.processor.shapes
    return Truth(problem, seed, family).first.processor.shapes


def test_each_chip_draws_its_own_mechanisms_unless_one_draw_is_set():
    def places(seed, **settings):
        return [(s.mechanism, s.start_mhz, s.error.max()) for s in hidden_shapes(seed, **settings)]

    assert len({frozenset(name for name, *_ in places(seed)) for seed in range(8)}) > 2
    assert len({name for name, *_ in places(0, presence=1)}) == 6
    assert all(places(seed, draw=30) == places(0, draw=30) != places(seed) for seed in range(1, 12))


def test_listing_a_mechanism_changes_none_of_the_others():
    def drawn(**settings):
        shapes = hidden_shapes(3, presence=1, **settings)
        return [(s.mechanism, s.start_mhz, s.error.sum()) for s in shapes]

    singly = [drawn(mechanisms=[name]) for name in MECHANISMS]
    assert all(singly)
    assert drawn(mechanisms=list(MECHANISMS)[::-1]) == [x for part in singly for x in part]
    assert drawn() == [x for part in singly[:6] for x in part]
    assert drawn(mechanisms=[]) == []


def test_a_family_that_lists_no_such_mechanism_is_refused(tmp_path):
    (tmp_path / "mine.toml").write_text('[unknown]\nmechanisms = ["ghosts"]')
    with pytest.raises(InputError, match=r"mechanisms\[0\].*spurs"):
        load_family(tmp_path / "mine.toml")


@pytest.mark.slow
def test_propagate_follows_curves_over_sums():
    shapes = hidden_shapes(1, presence=1, strength=20, mechanisms=["idle-sums", "ramp-sums"])
    problem = Problem(replace(generate("surface:5", 1, family="unknown"), shapes=shapes))
    assert error_of(problem, Propagate()) < 1.03 * error_of(problem, Anneal())
    blind = Propagate()(Problem(replace(problem.processor, shapes=())))
    assert error_of(problem, Propagate()) < 0.9 * problem.evaluate(blind).mean_cycle_error


def test_the_strength_scales_them_and_no_scan_shows_them():
    for once, twice in zip(hidden_shapes(0), hidden_shapes(0, strength=2), strict=True):
        np.testing.assert_array_equal(twice.scale, 2 * once.scale)
    assert hidden_shapes(0, strength=0) == ()
    problem = Problem(generate("surface:3", 0, family="unknown"))
    family = load_family("unknown")
    truths = (
        Truth(problem, 0, f).first for f in (family, family.model_copy(update={"unknown": None}))
    )
    np.testing.assert_array_equal(*(truth.spectra.relaxation_per_us for truth in truths))
