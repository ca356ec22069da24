"""Two coupled qutrits, and the gates that are calibrated on them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import Configuration, InputError, Problem, load_processor
from snake_env.processor import gates
from snake_env.processor.gates import Pulse, Wiring, angles, unitary
from snake_env.processor.gates.calibration import play, wrap
from snake_env.processor.gates.qutrits import SHAPES, STATES
from snake_env.processor.gates.settling import QUBIT_TAILS, distort, predistort
from snake_env.processor.gates.trajectories import swap_cphase
from snake_env.processor.processor import Defects

calibrated_fsim = cache(gates.calibrate_fsim)


def with_qutip(pulse):
    """All nine states, from ladder operators, by QuTiP's own integrator."""
    qutip = pytest.importorskip("qutip")
    a, b = qutip.destroy(3) & qutip.qeye(3), qutip.qeye(3) & qutip.destroy(3)
    times = pulse.step_ns * np.arange(len(pulse.detuning_mhz) + 1)

    def held(samples):
        return qutip.coefficient(np.append(samples, samples[-1]), tlist=times, order=0)

    static = 120 * (a.dag() ** 2 * a**2 + b.dag() ** 2 * b**2)
    terms = [
        static,
        [a.dag() * a, held(pulse.detuning_mhz)],
        [a.dag() * b + b.dag() * a, held(pulse.coupling_mhz)],
    ]
    options = {"atol": 1e-12, "rtol": 1e-12, "nsteps": 10**6, "method": "dop853"}
    full = qutip.propagator(2e-3 * np.pi * qutip.QobjEvo(terms), times, options=options)[-1].full()
    kept = [3 * i + j for i, j in STATES]
    return full[np.ix_(kept, kept)]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shape", [*SHAPES, "composite"])
def test_the_model_agrees_with_qutip(shape):
    if shape == "composite":
        pulse = calibrated_fsim(np.pi / 4, np.pi / 2).pulse
    else:
        pulse = Pulse.shaped(210, 31, 20, shape)
    assert np.abs(unitary(pulse) - with_qutip(pulse)).max() < 1e-6


def test_known_gates():
    swap = angles(unitary(Pulse.shaped(0, 250 / 60, 60)))
    assert swap.theta == pytest.approx(np.pi / 2)
    assert abs(swap.phi) == pytest.approx(swap_cphase(60, 240, 240), rel=0.02)
    cz = angles(unitary(Pulse.shaped(240, 1e3 / 200 / np.sqrt(8), 200)))
    assert (abs(cz.phi), cz.leakage) == pytest.approx((np.pi, 0), abs=0.03)


@given(st.floats(-50, 50), st.floats(0, 12), st.floats(20, 40))
def test_tomography_finds_the_angles(detuning, coupling, length):
    u = unitary(Pulse.shaped(detuning, coupling, length, "cosine"))
    true = angles(u)
    for shots, tolerance in ((None, 1e-3), (100_000, 0.03)):
        found = gates.tomography(u, shots)
        assert (found.theta - true.theta, wrap(found.phi - true.phi)) == pytest.approx(
            (0, 0), abs=tolerance
        )


def test_predistortion_undoes_the_tails():
    step = np.ones(400)
    assert distort(step, 0.25, QUBIT_TAILS)[0] == pytest.approx(1 - 0.0046 - 0.01 - 0.0494)
    np.testing.assert_allclose(
        distort(predistort(step, 0.25, QUBIT_TAILS), 0.25, QUBIT_TAILS), step
    )


@pytest.mark.slow
@pytest.mark.parametrize("target", [(0, 180), (90, 0), (45, 90), (20, 300), (90, 30), (0, 0)])
def test_a_calibrated_fsim_gate_is_within_a_degree(target):
    theta, phi = np.radians(target)
    found = angles(unitary(calibrated_fsim(theta, phi).pulse))
    assert np.degrees([found.theta - theta, wrap(found.phi - phi)]) == pytest.approx([0, 0], abs=1)
    assert found.leakage < 0.01


@pytest.mark.slow
def test_component_gates_and_the_effect_of_tails():
    assert gates.calibrate_cphase(2.0).angles.phi == pytest.approx(2.0, abs=0.01)
    assert gates.calibrate_iswap_like(0.7).angles.theta == pytest.approx(0.7, abs=0.01)
    ideal = gates.calibrate_fsim(1.2, 3.0, Wiring((), (), (), ()))
    assert (
        abs(play(ideal.segments, Wiring()).angles.theta - 1.2)
        > 10 * abs(ideal.angles.theta - 1.2) + 0.005
    )
    with pytest.raises(InputError, match="theta"):
        gates.calibrate_fsim(90, 0)


@pytest.mark.slow
@pytest.mark.parametrize("target", [(0, 180), (90, 30), (45, 90)])
def test_noisy_xeb_finds_the_estimators_unweighted_relaxation(target):
    flat = replace(
        load_processor("grid:1x2@0"), t1_us=[20, 30], ripple=[0, 0], defects=Defects([], [], [], [])
    )
    predicted = Problem(flat, "gate=fsim").components(Configuration([5900, 5800], [5700]))[
        "cz_relaxation"
    ][2]
    pulse = calibrated_fsim(*np.radians(target)).pulse
    assert gates.xeb_error(pulse, (20, 30)) == pytest.approx(predicted, rel=0.2)


def test_error_conversions():
    assert [gates.pauli_from_average(1e-3, n) for n in (1, 2)] == pytest.approx([1.5e-3, 1.25e-3])
    assert gates.average_from_pauli(1.25e-3, 2) == pytest.approx(1e-3)


def test_each_gate_meets_the_defects_on_its_own_trajectory():
    clean = replace(
        load_processor("grid:1x2@0"), anharmonicity_mhz=[200, 200], defects=Defects([], [], [], [])
    )
    configuration = Configuration([5900, 5800], [5600], [0])

    def harm(gate, frequency):
        spoilt = replace(clean, defects=Defects([0], [frequency], [0.5], [2]))
        before, after = (
            Problem(p, f"gate={gate}").evaluate(configuration).cz_error[0] for p in (clean, spoilt)
        )
        return after - before > 3e-3

    hit = {gate: [harm(gate, f) for f in (5700, 5600)] for gate in ("cz", "iswap", "fsim")}
    assert hit == {"cz": [True, False], "iswap": [False, True], "fsim": [True, True]}
    assert Problem(clean, "gate=iswap").grid.counts[2, 1] == 0
