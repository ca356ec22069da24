"""Small qibolab platforms and QUAM states, and an export of them."""

import json
from itertools import pairwise
from pathlib import Path

from helpers import quam_state, written


def pulse_on(channel):
    return [[channel, {"kind": "pulse", "amplitude": 0.1}]]


def oscillator(mhz):
    return {"kind": "oscillator", "frequency": 1e6 * mhz}


def platform(*mhz):
    """The calibration and parameters of qubits q1, q2... in a line, each on its sweet spot."""
    names = [f"q{i + 1}" for i in range(len(mhz))]
    qubits = {}
    configs = {}
    for name, f in zip(names, mhz, strict=True):
        transmon = {"frequency_01": 1e6 * f, "frequency_12": 1e6 * (f - 220)}
        qubits[name] = {"qubit": transmon | {"maximum_frequency": 1e6 * f, "sweetspot": 0.15}}
        configs[f"{name}/drive"] = {"kind": "iq", "frequency": 1e6 * f}
        configs[f"{name}/flux"] = {"kind": "dc", "offset": 0.15}
    calibration = {
        "single_qubits": qubits,
        "two_qubits": {f"{a}-{b}": {} for a, b in pairwise(names)},
        "flux_crosstalk_matrix": [[0.7 * (a == b) for a in names] for b in names],
    }
    natives = {name: {"RX": pulse_on(f"{name}/drive")} for name in names}
    return calibration, {"configs": configs, "native_gates": {"single_qubit": natives}}


def write_platform(calibration, parameters):
    written({"lab/calibration.json": calibration, "lab/parameters.json": parameters})


def curved_state(*mhz):
    """Each qubit has a quadratic term of −5 GHz/V², crosstalk, and a joint offset of 0.3 V."""
    state = quam_state(*mhz)
    for qubit in state["qubits"].values():
        qubit["freq_vs_flux_01_quad_term"] = -5e9
        qubit["z"] = {"joint_offset": 0.3, "opx_output": {"crosstalk": {"7": 0.02}}}
    return state


def export(cli, mhz, *flags, source="lab", out="new", refused=False):
    cli.ok("import", source, "-o", "chip.json", "--force")
    rows = "".join(f"q{i + 1},{f}\n" for i, f in enumerate(mhz))
    written({"idles.csv": "gate,frequency (MHz)\n" + rows})
    arguments = ("export", "chip.json", "idles.csv", source, "-o", out, *flags)
    if not refused:
        return cli.json(*arguments)
    error = cli.refused(*arguments)
    assert not Path(out).exists()
    return " ".join(error.split())


def read(path):
    return json.loads(Path(path).read_text("utf-8"))
