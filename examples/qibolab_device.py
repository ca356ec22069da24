"""A device for `snake-env maintain` that drives a qibolab platform. It needs `pip install qibolab`.

snake-env import PLATFORM_FOLDER -o chip.json
snake-env optimize chip.json --near -o today.json
snake-env maintain chip.json today.json --device qibolab_device:Platform --out runs/week

QIBOLAB_PLATFORM names the platform. The default is qibolab's dummy, which answers at random. This
has not run on hardware: `bias` and `recalibrate` are where your own routines belong, and the
benchmark is a plain stand-in for RB and XEB, which counts readout errors too.

No drive is set outside its band, and no bias outside its range: give your hardware's limits below.
"""

import math
import os

import numpy as np
from qibolab import AcquisitionType, AveragingMode, Delay, PulseSequence, create_platform

GATES, SHOTS = 100, 1000  # in one benchmark; an even number of these gates does nothing
WAIT_NS = 10_000  # the one delay from which a scan takes T1
CURVATURE_MHZ = 2000.0  # per V², down from the top of each qubit's flux curve
BAND_MHZ = 400.0  # how far from its oscillator a drive may lie
MOST_VOLTS = 0.5  # of a bias; a line that is already past this goes no further
UNMEASURED_SHARE = 0.5  # of the worst T1 that is known, for a frequency that a scan cannot reach


class Platform:
    def __init__(self, problem):
        self.platform = create_platform(os.environ.get("QIBOLAB_PLATFORM", "dummy"))
        self.platform.connect()
        by_name = {str(qubit): qubit for qubit in self.platform.qubits}
        self.qubits = [by_name[name] for name in problem.layout.qubits]
        self.pairs = [(self.qubits[a], self.qubits[b]) for a, b in problem.layout.couplers]
        self.top_mhz = dict(zip(self.qubits, problem.processor.max_mhz, strict=True))
        lines = {qubit: self.platform.qubits[qubit] for qubit in self.qubits}
        self.first = {
            qubit: (
                self.platform.config(x.drive).frequency / 1e6,
                self.platform.config(x.flux).offset,
            )
            for qubit, x in lines.items()
        }
        self.idle_mhz = {qubit: mhz for qubit, (mhz, _) in self.first.items()}
        self.interaction_mhz = {}
        self.spectra = problem.spectra

    def bias(self, qubit, mhz):
        """The offset that puts a qubit at this frequency, on a parabola through its first point."""
        (first_mhz, first_volts), top = self.first[qubit], self.top_mhz[qubit]
        there, here = (math.sqrt(max(top - f, 0) / CURVATURE_MHZ) for f in (mhz, first_mhz))
        towards_zero = -math.copysign(1, first_volts)  # Give your own curve's side here.
        return first_volts + towards_zero * (there - here)

    def can_reach(self, qubit, mhz):
        """Whether the drive and the bias can both go there. A drive with no oscillator has its band
        about its first frequency."""
        first_mhz, first_volts = self.first[qubit]
        centre_mhz = first_mhz
        if oscillator := self.platform.channels[self.platform.qubits[qubit].drive].lo:
            centre_mhz = self.platform.config(oscillator).frequency / 1e6
        in_band = abs(mhz - centre_mhz) <= max(BAND_MHZ, abs(first_mhz - centre_mhz))
        in_range = abs(self.bias(qubit, mhz)) <= max(MOST_VOLTS, abs(first_volts))
        return in_band and in_range and mhz <= self.top_mhz[qubit]

    def recalibrate(self, qubits, interactions):
        """Calibrate the pulses of these qubits, and these pairs' CZs at their interactions."""

    def tune(self, configuration):
        idles = dict(zip(self.qubits, configuration.idle_mhz.tolist(), strict=True))
        moved = [qubit for qubit, mhz in idles.items() if abs(mhz - self.idle_mhz[qubit]) > 1e-6]
        for qubit in moved:
            if not self.can_reach(qubit, idles[qubit]):
                raise ValueError(f"qubit {qubit} cannot be driven at {idles[qubit]:g} MHz")
        for qubit in moved:
            changes = self._settings(qubit, idles[qubit]).items()
            self.platform.update(
                {f"configs.{c}.{k}": x for c, new in changes for k, x in new.items()}
            )
            self.idle_mhz[qubit] = idles[qubit]
        wanted = dict(zip(self.pairs, configuration.interaction_mhz.tolist(), strict=True))
        before, self.interaction_mhz = self.interaction_mhz, wanted
        stale = {p: f for p, f in wanted.items() if before.get(p, f) != f or set(p) & set(moved)}
        self.recalibrate(moved, stale)

    def measure_round(self, number):
        natives = self.platform.natives
        flips = sum((natives.single_qubit[q].RX() for q in self.qubits * GATES), PulseSequence())
        errors = [-math.log(1 - p) / (2 * GATES) for p in self._excited(flips, self.qubits)]
        for pair in self.pairs:
            cz = natives.two_qubit[pair if pair in natives.two_qubit else pair[::-1]].CZ
            cycles = PulseSequence()
            for _ in range(GATES // 2):
                cycles |= natives.single_qubit[pair[0]].RX() + natives.single_qubit[pair[1]].RX()
                cycles |= cz()
            errors.append(-sum(math.log(1 - p) for p in self._excited(cycles, pair)) / GATES)
        return errors

    def scan(self, number, qubit, frequency_mhz):
        """A T1 is needed at every frequency. One out of reach is not measured: it is given less
        than any that was, and less than the characterization's, so that it draws no gate."""
        known_us = 1 / self.spectra.relaxation_per_us[qubit, self.spectra.cell(frequency_mhz)]
        qubit = self.qubits[qubit]
        reached = np.array([self.can_reach(qubit, mhz) for mhz in frequency_mhz])
        measured_us = [self._t1_us(qubit, mhz) for mhz in frequency_mhz[reached]]
        t1_us = UNMEASURED_SHARE * np.minimum(known_us, min(measured_us, default=math.inf))
        t1_us[reached] = measured_us
        return t1_us

    def _t1_us(self, qubit, mhz):
        wait = [(self.platform.qubits[qubit].drive, Delay(duration=WAIT_NS))]
        decay = self.platform.natives.single_qubit[qubit].RX() + PulseSequence(wait)
        (left,) = self._excited(decay, [qubit], self._settings(qubit, mhz))
        return -1e-3 * WAIT_NS / math.log(left)

    def _settings(self, qubit, mhz):
        lines = self.platform.qubits[qubit]
        return {
            lines.drive: {"frequency": 1e6 * mhz},
            lines.flux: {"offset": self.bias(qubit, mhz)},
        }

    def _excited(self, sequence, qubits, settings=None):
        """The share of shots in which each qubit then reads 1, with `settings` for this run."""
        readouts = [self.platform.natives.single_qubit[qubit].MZ() for qubit in qubits]
        results = self.platform.execute(
            [sequence | sum(readouts, PulseSequence())],
            nshots=SHOTS,
            acquisition_type=AcquisitionType.DISCRIMINATION,
            averaging_mode=AveragingMode.SINGLESHOT,
            updates=[settings or {}],
        )
        shares = (results[readout.acquisitions[0][1].id].mean() for readout in readouts)
        return [float(np.clip(share, 1 / SHOTS, 1 - 1 / SHOTS)) for share in shares]
