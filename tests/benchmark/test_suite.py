"""Suites, and the fingerprints that hold them to the same processors."""

import json
from dataclasses import replace
from itertools import pairwise

import pytest

from snake_env import InputError, Problem
from snake_env.benchmark import pin_fingerprints, run_suite
from snake_env.benchmark.scoring import checked_truth
from snake_env.benchmark.suite import fingerprint, load_suite, same_fingerprint
from snake_env.support.inputs import storage
from snake_env.support.numerics import seeds

from helpers import write_suite


@pytest.mark.slow
@pytest.mark.parametrize("name", storage.shipped("suites"))
def test_shipped_suites_still_generate_what_was_pinned(name):
    suite = load_suite(name)
    assert storage.find_config("suites", name).with_suffix(".fingerprints.json").exists()
    for instance in {i.group: i for i in suite.instances}.values():
        assert instance.seed in seeds.TEST
        checked_truth(instance, suite.fingerprints[instance.name])


def test_seed_ranges_do_not_overlap():
    ranges = [seeds.TEST, seeds.VALIDATION, seeds.CALIBRATION, seeds.TRAINING]
    assert all(a.stop <= b.start for a, b in pairwise(ranges))


@pytest.mark.parametrize("name", ["refine", "refine-rounds", "maintain"])
def test_no_small_seed_gives_a_shipped_suites_truth(name):
    instance = load_suite(name).instances[3]
    assert instance.hidden_seed > 2**40
    assert instance.problem().processor.provenance.seed is None


def test_a_fingerprint_ignores_last_digits_and_catches_small_changes():
    processor = Problem("surface:5@0").processor
    original = fingerprint(Problem(processor))

    def same(name, factor, count):
        values = getattr(processor, name).copy()
        values[:count] *= factor
        return same_fingerprint(
            original, fingerprint(Problem(replace(processor, **{name: values})))
        )

    for name in ("t1_us", "stray_mhz", "distortion"):
        assert same(name, 1 + 1e-14, None)
        assert not same(name, 1.01, 1)


def test_a_changed_instance_stops_the_run(tmp_path):
    suite = write_suite(tmp_path)
    pin_fingerprints(suite)
    pins = suite.with_suffix(".fingerprints.json")
    data = json.loads(pins.read_text())
    data["surface:3@0"][0] *= 1.000001
    pins.write_text(json.dumps(data))
    with pytest.raises(InputError, match="surface:3@0 does not match its fingerprint"):
        run_suite(suite, [], tmp_path / "out")
