"""Writing a result back into qibolab's and QUAM's files."""

import base64
import io
import json
from pathlib import Path

import numpy as np
import pytest

import snake_env

from helpers import quam_state, written

qibolab = pytest.importorskip("qibolab", reason="needs the dev extra")


DUMMY = Path(qibolab.__file__).parent / "_core" / "dummy" / "parameters.json"
TOPS, SPOTS = np.array([4000, 4200, 4500, 4150, 4155.663]), np.array([-0.1, 0, 0.1, 0.2, 0.15])
CROSSTALK = 0.8 * np.eye(5) + 0.02 * (1 - np.eye(5))


def leaves(node, where=()):
    if not isinstance(node, dict | list):
        return {".".join(where): node}
    items = node.items() if isinstance(node, dict) else enumerate(node)
    return {k: x for key, child in items for k, x in leaves(child, (*where, str(key))).items()}


def differences(old, new):
    """The entries that differ. No other line may."""
    texts = [Path(path).read_text() for path in (old, new)]
    before, after = (leaves(json.loads(text)) for text in texts)
    assert list(before) == list(after)
    changed = {key for key in before if before[key] != after[key]}
    lines = zip(*map(str.splitlines, texts), strict=True)
    assert sum(a != b for a, b in lines) == len(changed)
    return changed


def exported(cli, files, idles, *flags, run=None):
    cli.ok("import", *files, "-o", "chip.json", "--force")
    written(
        {"idles.csv": "gate,frequency (MHz)\n" + "\n".join(f"{q},{f}" for q, f in idles.items())}
    )
    return (run or cli.json)("export", "chip.json", "idles.csv", *files, "-o", "new", *flags)


def todays(*files):
    return {
        q: f for q, (f,) in snake_env.import_processor(*files).provenance.metrics["f01_mhz"].items()
    }


@pytest.fixture
def platform(cli):
    parameters, buffer = json.loads(DUMMY.read_text()), io.BytesIO()
    parameters["configs"]["2/drive_lo"] = {"kind": "oscillator", "frequency": 4.7e9, "power": 1}
    np.save(buffer, CROSSTALK)
    qubits = {
        str(q): {
            "qubit": {
                "frequency_01": 1e6 * top,
                "frequency_12": 1e6 * (top - 200),
                "maximum_frequency": 1e6 * top,
                "sweetspot": spot,
            }
        }
        for q, (top, spot) in enumerate(zip(TOPS, SPOTS, strict=True))
    }
    calibration = {
        "single_qubits": qubits,
        "flux_crosstalk_matrix": base64.b64encode(buffer.getvalue()).decode(),
    }
    written(
        {
            "lab/parameters.json": parameters,
            "lab/calibration.json": calibration,
            "lab/platform.py": "# ours",
        }
    )
    return dict(zip("01234", TOPS, strict=True)) | {"2": 4440}


def test_a_qibolab_platform_loads_and_plays_the_new_frequencies(cli, platform):
    done = exported(cli, ["lab"], platform | {"4": 4154})
    assert differences("lab/calibration.json", "new/calibration.json") == {
        f"single_qubits.2.qubit.frequency_{x}" for x in ("01", "12")
    }
    drives = {"configs.2/drive.frequency", "configs.2/drive12.frequency"}
    assert differences("lab/parameters.json", "new/parameters.json") == drives | {
        f"configs.{q}/flux.offset" for q in range(5)
    }
    assert Path("new/platform.py").read_text() == "# ours"
    assert todays("new") == platform
    configs = qibolab.Parameters.model_validate_json(
        Path("new/parameters.json").read_text()
    ).configs
    assert configs["2/drive"].frequency == 4.44e9
    flux = CROSSTALK @ ([configs[f"{q}/flux"].offset for q in range(5)] - SPOTS)
    assert (TOPS + 200) * np.sqrt(np.cos(np.pi * flux)) - 200 == pytest.approx(
        list(platform.values()), abs=0.01
    )
    assert [line.split(":")[0] for line in done["recalibrate"]] == [
        "2, now at 4440 MHz",
        "0-2",
        "1-2",
        "2-3",
        "2-4",
    ]


def test_with_no_crosstalk_no_bias_is_written(cli, platform):
    done = exported(cli, ["lab/parameters.json"], platform)
    assert not any(
        "flux" in key for key in differences("lab/parameters.json", "new/parameters.json")
    )
    assert "set its flux bias, which was not written" in done["recalibrate"][0]


def test_a_drive_past_its_oscillators_range_is_refused(cli, platform):
    error = exported(cli, ["lab"], platform | {"2": 4250}, run=cli.refused)
    assert "2 would be 450 MHz from the oscillator 2/drive_lo" in error
    assert not Path("new").exists()
    assert exported(cli, ["lab"], platform | {"2": 4250}, "--max-if=500")["changes"]
    assert "already exists" in exported(cli, ["lab"], platform, run=cli.refused)


@pytest.mark.slow
def test_a_state_that_quam_wrote_loads_in_quam_again(cli):
    from quam.components import FrequencyConverter, IQChannel, LocalOscillator, Mixer, SingleChannel
    from quam.examples.superconducting_qubits.components import Quam, Transmon

    machine = Quam()
    for i, (name, mixed) in enumerate({"q1": 121e6, "q2": -83e6}.items()):
        converter = FrequencyConverter(
            mixer=Mixer(), local_oscillator=LocalOscillator(frequency=5e9)
        )
        xy = IQChannel(
            opx_output_I=("con1", 3 * i + 1),
            opx_output_Q=("con1", 3 * i + 2),
            frequency_converter_up=converter,
            intermediate_frequency=mixed,
        )
        machine.qubits[name] = Transmon(
            id=name, xy=xy, z=SingleChannel(opx_output=("con1", 3 * i + 3))
        )
    machine.save("state.json")
    cli.ok(
        "import", "state.json", *written({"pairs.csv": "qubit_a,qubit_b\nq1,q2"}), "-o", "chip.json"
    )
    written({"idles.csv": "gate,frequency (MHz)\nq1,5100\nq2,4917"})
    cli.ok("export", "chip.json", "idles.csv", "state.json", "-o", "new")
    assert differences("state.json", "new/state.json") == {"qubits.q1.xy.intermediate_frequency"}
    assert [q.xy.RF_frequency for q in Quam.load("new/state.json").qubits.values()] == [
        5.1e9,
        4.917e9,
    ]
    assert todays("new", "pairs.csv") == {"q1": 5100, "q2": 4917}


@pytest.mark.parametrize("crosstalk", [None, {"3": 0.01}])
def test_quams_bias_is_written_where_it_has_the_curve_and_the_crosstalk(cli, crosstalk):
    state = quam_state(5300, 4900)
    state["qubits"]["q1"] |= {"f_12": 5.095e9, "freq_vs_flux_01_quad_term": -4e9}
    state["qubits"]["q1"]["z"]["opx_output"] = {"crosstalk": crosstalk}
    done = exported(cli, written({"state.json": state}), {"q1": 5260, "q2": 4900})
    new = json.loads(Path("new/state.json").read_text())["qubits"]["q1"]
    assert (new["f_01"], new["f_12"], new["xy"]["RF_frequency"]) == (5.26e9, 5.055e9, 5.26e9)
    assert new["z"]["joint_offset"] == (-0.08 if crosstalk else 0.02)
    assert crosstalk or "offset of -0.0800 V" in " ".join(done["notes"])


def test_a_runcard_keeps_its_comments_and_line_ends(cli):
    card = """# cooldown 7
topology: [[0, 1]]
native_gates:
  single_qubit:
    0: {RX: {frequency: 4_100_000_000}}  # checked on Monday
    1: {RX: {frequency: 4550000000}}
characterization:
  single_qubit:
    0: {drive_frequency: 4100000000}
    1: {drive_frequency: 4550000000}
""".replace("\n", "\r\n").encode()
    Path("card.yml").write_bytes(card)
    exported(cli, ["card.yml"], {"0": 4100, "1": 4500})
    assert Path("new/card.yml").read_bytes() == card.replace(b"455", b"450")


def test_other_files_and_other_chips_are_refused(cli, platform):
    exported(cli, ["lab"], platform)
    state, table = written({"state.json": quam_state(5300, 4900), "t.csv": "qubit,f01\nA,5"})
    assert "the files have no qubit '0'" in cli.refused(
        "export", "chip.json", "idles.csv", state, "-o", "x"
    )
    assert "one qibolab platform" in cli.refused(
        "export", "chip.json", "idles.csv", table, "-o", "x"
    )
