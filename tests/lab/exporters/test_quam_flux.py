"""Biases and 1–2 drives in a QUAM state."""

import pytest
from control_files import curved_state, export, read

from helpers import written


@pytest.fixture
def state():
    return curved_state(5000, 5400)


def q1_after(cli, state, mhz, *flags):
    written({"lab/state.json": state})
    done = export(cli, [mhz, 5400], *flags)
    return read("new/state.json")["qubits"]["q1"], done


def refusal(cli, state, mhz, *flags):
    written({"lab/state.json": state})
    return export(cli, [mhz, 5400], *flags, refused=True)


def test_a_qubit_off_its_top_stays_on_its_side_of_the_curve(cli, state):
    state["qubits"]["q1"]["extras"] = {"sweetspot_freq": 5.05e9}
    state["qubits"]["q1"]["z"]["independent_offset"] = 0.2
    q1, done = q1_after(cli, state, 4970, "--strict")
    assert q1["z"]["joint_offset"] == pytest.approx(0.2 + (80 / 5000) ** 0.5)
    assert q1["z"]["independent_offset"] == 0.2
    assert "independent_offset stays" in " ".join(done["notes"])


def test_a_top_that_no_offset_explains_is_refused(cli, state):
    state["qubits"]["q1"]["extras"] = {"sweetspot_freq": 5.05e9}
    assert "gives 5050.0 MHz at today's bias" in refusal(cli, state, 4970)


@pytest.mark.parametrize("extras", [{}, {"sweetspot_freq": 5e9}])
def test_offsets_that_lie_apart_for_no_known_reason_give_no_bias(cli, state, extras):
    state["qubits"]["q1"]["extras"] = extras
    state["qubits"]["q1"]["z"]["independent_offset"] = 0.2
    q1, done = q1_after(cli, state, 4970)
    assert q1["z"]["joint_offset"] == 0.3
    assert len(done["biases_to_set"]) == 1


@pytest.mark.parametrize("extras", [{}, {"extras": {}}, {"extras": None}, {"extras": {"a": 1}}])
def test_a_second_export_knows_where_the_top_was(cli, state, extras):
    state["qubits"]["q1"] |= extras
    q1, _ = q1_after(cli, state, 4950)
    assert q1["z"]["joint_offset"] == pytest.approx(0.2)
    top = {"sweetspot_freq": 5e9, "sweet_offset": 0.3}
    assert q1["extras"] == (extras.get("extras") or {}) | top
    export(cli, [4800, 5400], source="new", out="newer")
    assert read("newer/state.json")["qubits"]["q1"]["z"]["joint_offset"] == pytest.approx(0.1)


def test_a_copy_whose_bias_was_never_set_is_not_taken_to_be_at_its_top(cli, state):
    q1_after(cli, state, 4950, "--no-biases")
    assert "stale" in export(cli, [4900, 5400], source="new", out="newer", refused=True)


def test_both_idle_offsets_move(cli, state):
    state["qubits"]["q1"]["z"] |= {"flux_point": "independent", "independent_offset": 0.296}
    q1, _ = q1_after(cli, state, 4950, "--strict")
    assert (q1["z"]["independent_offset"], q1["z"]["joint_offset"]) == pytest.approx((0.196, 0.2))


def test_a_joint_offset_that_cannot_follow_is_a_bias_to_set(cli, state):
    z = {"flux_point": "independent", "independent_offset": 0.3, "joint_offset": 0}
    state["qubits"]["q1"]["z"] |= z
    assert "joint_offset stays at 0 V" in refusal(cli, state, 4950, "--strict")


def test_an_offset_that_a_qubit_which_stays_refers_to_is_refused(cli, state):
    state["qubits"]["q2"]["z"]["joint_offset"] = "#/qubits/q1/z/joint_offset"
    assert "q2 is to stay" in refusal(cli, state, 4950)


@pytest.mark.parametrize("frequency", [4.795e9, "#../f_12"])
def test_a_channel_with_1_2_pulses_moves(cli, state, frequency):
    second = {"RF_frequency": frequency, "LO_frequency": 5.14e9, "operations": {"EF_x180": {}}}
    state["qubits"]["q1"] |= {"f_12": 4.795e9, "second": second}
    assert "q1.second would be 405 MHz" in refusal(cli, state, 4940)
    q1, _ = q1_after(cli, state, 4950)
    assert q1["f_12"] == 4.745e9
    assert q1["second"]["RF_frequency"] == {4.795e9: 4.745e9}.get(frequency, frequency)
