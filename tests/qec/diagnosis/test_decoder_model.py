"""The fitted detector error model."""

import numpy as np
import pymatching
import pytest
import stim
from planted_errors import sample, stims_code, with_planted_errors, write_events

from snake_env.qec import fit_error_model
from snake_env.studies.planted_leakage import leaky_events


def edges(model):
    matching = pymatching.Matching.from_detector_error_model(model)
    return {frozenset((a, b)): data for a, b, data in matching.edges()}


@pytest.mark.slow
def test_every_edge_of_a_folded_circuit_is_near_the_true_one():
    circuit = stims_code(rounds=12)
    noisy, _ = with_planted_errors(circuit)
    model = fit_error_model(circuit, sample(noisy, 50_000))
    fitted = edges(model)
    true = edges(noisy.detector_error_model(decompose_errors=True))
    assert fitted.keys() == true.keys()
    assert model.get_detector_coordinates() == circuit.get_detector_coordinates()
    assert all(fitted[edge]["fault_ids"] == true[edge]["fault_ids"] for edge in true)
    ratios = [fitted[edge]["error_probability"] / true[edge]["error_probability"] for edge in true]
    assert np.median(np.abs(np.log(ratios))) < 0.05


@pytest.mark.slow
def test_the_model_has_the_events_that_leakage_adds():
    circuit = stims_code()
    noisy, _ = with_planted_errors(circuit)
    events = leaky_events(noisy, {10: 0.01}, survival=0.75, shots=30_000, seed=0)
    modelled, _, _ = fit_error_model(circuit, events).compile_sampler(seed=0).sample(30_000)
    added = events.mean() - sample(noisy, 30_000).mean()
    assert modelled.mean() == pytest.approx(events.mean(), abs=added / 3)


def test_the_command_writes_the_model_and_overwrites_nothing(cli):
    circuit = stims_code(rounds=3)
    events = sample(with_planted_errors(circuit)[0], 1000)
    circuit.to_file("c.stim")
    write_events("e.b8", circuit, events, "b8")
    command = "diagnose", "c.stim", "e.b8", "--dem"
    cli.ok(*command, "m.dem")
    written = stim.DetectorErrorModel.from_file("m.dem")
    assert written.approx_equals(fit_error_model(circuit, events), atol=1e-12)
    assert "--force" in cli.refused(*command, "m.dem")
    assert "also reads" in cli.refused(*command, "e.b8", "--force")
