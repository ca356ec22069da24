"""No export leaves a qubit more than 2 MHz from its drive, unless it lists that bias as unset.

Each random chip has a true curve, from which its files are written with gaps and stale values. The
frequencies that are checked come from that truth, and from no code of the exporter's.
"""

from collections import Counter
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from control_files import curved_state, platform, read
from hypothesis import given, settings
from hypothesis import strategies as st

import snake_env
from snake_env.lab.advice.start import working_point

from helpers import written

QUBITS = ("q1", "q2", "q3")
MOST_MISS_MHZ = 2.0


def stale_mhz(rng):
    return rng.choice([0, 1.5, -1.5, 5, -30], p=[0.8, 0.05, 0.05, 0.05, 0.05])


class Qibolab:
    def __init__(self, rng):
        self.rng = rng
        self.tops = np.array([4700, 5300, 5900]) + rng.uniform(-100, 100, 3)
        self.asymmetry = rng.uniform(0, 0.5, 3)
        self.spots = rng.uniform(-0.4, 0.4, 3)
        self.matrix = rng.uniform(-0.05, 0.05, (3, 3)) * rng.integers(2)
        np.fill_diagonal(self.matrix, rng.uniform(0.4, 1.2, 3) * rng.choice([-1, 1], 3))

    def mhz(self, volts):
        angle = np.pi * self.matrix @ (volts - self.spots)
        josephson = np.hypot(np.cos(angle), self.asymmetry * np.sin(angle))
        return (self.tops + 220) * np.sqrt(josephson) - 220

    def write(self, folder):
        rng = self.rng
        volts = self.spots + rng.uniform(-0.12, 0.12, 3) * rng.integers(2, size=3)
        calibration, parameters = platform(*self.mhz(volts))
        calibration["flux_crosstalk_matrix"] = self.matrix.tolist()
        for i, name in enumerate(QUBITS):
            parameters["configs"][f"{name}/flux"]["offset"] = volts[i]
            transmon = calibration["single_qubits"][name]["qubit"]
            transmon["sweetspot"] = self.spots[i]
            transmon["asymmetry"] = self.asymmetry[i]
            transmon["maximum_frequency"] = 1e6 * (self.tops[i] + stale_mhz(rng))
            if rng.random() < 0.1:
                del transmon["maximum_frequency"]
        written(
            {f"{folder}/calibration.json": calibration, f"{folder}/parameters.json": parameters}
        )

    def played(self, folder):
        """Each qubit's bias and drive."""
        configs = read(f"{folder}/parameters.json")["configs"]
        volts = [configs[f"{name}/flux"]["offset"] for name in QUBITS]
        drives = [configs[f"{name}/drive"]["frequency"] / 1e6 for name in QUBITS]
        return np.array(volts), np.array(drives)


class Quam:
    def __init__(self, rng):
        self.rng = rng
        self.tops = np.array([4700, 5300, 5900]) + rng.uniform(-100, 100, 3)
        self.spots = rng.uniform(-0.3, 0.3, 3)
        self.bends = rng.uniform(2e3, 2e4, 3)  # MHz/V²

    def mhz(self, volts):
        return self.tops - self.bends * (volts - self.spots) ** 2

    def write(self, folder):
        rng = self.rng
        drops = rng.uniform(10, 90, 3) * rng.integers(2, size=3)
        volts = self.spots + rng.choice([-1, 1], 3) * np.sqrt(drops / self.bends)
        state = curved_state(*self.mhz(volts))
        for i, qubit in enumerate(state["qubits"].values()):
            qubit["freq_vs_flux_01_quad_term"] = -1e6 * self.bends[i]
            qubit["z"]["joint_offset"] = volts[i]
            told = rng.choice(["both", "independent", "frequency", "nothing"])
            stale = stale_mhz(rng)
            if told == "frequency" and drops[i] and abs(drops[i] + stale) <= MOST_MISS_MHZ:
                stale = 0  # A stale top that met today's drive by chance could not be told.
            top = {"sweetspot_freq": 1e6 * (self.tops[i] + stale)}
            if told == "both":
                qubit["extras"] = top | {"sweet_offset": self.spots[i]}
            elif told != "nothing":
                qubit["extras"] = top
            # A state that gave no sign at all of being off its top would be false, not stale.
            if told == "independent" or (told == "nothing" and drops[i]):
                qubit["z"]["independent_offset"] = self.spots[i]
            if rng.random() < 0.1:
                qubit["z"]["opx_output"] = {}
        written({f"{folder}/state.json": state})

    def played(self, folder):
        qubits = read(f"{folder}/state.json")["qubits"].values()
        volts = [qubit["z"]["joint_offset"] for qubit in qubits]
        drives = [qubit["xy"]["RF_frequency"] / 1e6 for qubit in qubits]
        return np.array(volts), np.array(drives)


def export_at_random(chip, source, out):
    """Import the folder, and move some qubits. Returns which, or None if the export is refused."""
    problem = snake_env.Problem(snake_env.import_processor(source))
    _, drives = chip.played(source)
    moves = chip.rng.choice([0, 0, 0, -8, -24, -60, -110, 16], 3)
    idles = np.minimum(drives + moves, problem.processor.max_mhz)
    rows = "".join(f"{name},{mhz}\n" for name, mhz in zip(QUBITS, idles, strict=True))
    written({"idles.csv": "gate,frequency (MHz)\n" + rows})
    configuration = working_point(problem, Path("idles.csv")).configuration
    try:
        snake_env.export_configuration(problem, configuration, source, out=out)
    except snake_env.InputError:
        assert not Path(out).exists()
        return None
    return chip.played(out)[1] != drives


def listed_as_unset(folder):
    path = Path(folder, "biases-to-set.txt")
    text = path.read_text() if path.exists() else ""
    return np.array([f"\n{name}: " in text for name in QUBITS])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Qibolab, Quam])
def test_drive_and_bias_agree_in_every_export_and_in_an_export_of_that(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = map(str, count())
    outcomes = Counter()

    @settings(max_examples=30)
    @given(st.integers(0, 2**32))
    def check(seed):
        chip = kind(np.random.default_rng(seed))
        source = next(folders)
        chip.write(source)
        for turn in ("first", "second"):
            out = next(folders)
            moved = export_at_random(chip, source, out)
            outcomes[turn] += 1
            if moved is None:
                outcomes["refused"] += 1
                return
            volts, drives = chip.played(out)
            is_set = ~listed_as_unset(out)
            assert np.abs(chip.mhz(volts) - drives)[is_set].max(initial=0) <= MOST_MISS_MHZ
            outcomes[f"{turn} with a bias"] += int((moved & is_set).any())
            source = out

    check()
    assert outcomes["refused"] > 0
    for turn in ("first", "second"):
        assert outcomes[f"{turn} with a bias"] >= outcomes[turn] / 3
