"""A run in rounds as a result: what was set and scanned in each round, and its score."""

import base64
import zlib
from typing import NamedTuple

import numpy as np

from snake_env.processor.layout import Layout
from snake_env.rounds.operation import Operation
from snake_env.rounds.protocol import Plan
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Ints


class Trajectory(NamedTuple):
    options: Ints  # [round, gate], from round 0
    scanned: Bools  # [round, qubit]

    @classmethod
    def of(cls, run: Operation) -> "Trajectory":
        scanned = np.zeros((len(run.decisions) + 1, len(run.problem.layout.qubits)), bool)
        for row, decision in zip(scanned[1:], run.decisions, strict=True):
            row[list(decision.scans)] = True
        return cls(np.array([run.start, *(d.options for d in run.decisions)]), scanned)

    @property
    def moves(self) -> int:
        return int(np.count_nonzero(np.diff(self.options, axis=0)))

    def packed(self) -> str:
        """Base64 of zlib of little-endian int16: for each round, the change in each gate's option
        and then whether each qubit is scanned."""
        table = np.hstack([np.diff(self.options, axis=0, prepend=0), self.scanned])
        return base64.b64encode(zlib.compress(table.astype("<i2").tobytes(), 9)).decode()

    @classmethod
    def unpacked(cls, text: str, layout: Layout, plan: Plan) -> "Trajectory":
        shape = plan.rounds + 1, len(layout.gates) + len(layout.qubits)
        try:
            data = base64.b64decode(text, validate=True)
            data = zlib.decompressobj().decompress(data, 2 * shape[0] * shape[1] + 2)
            table = np.frombuffer(data, "<i2").reshape(shape).astype(int)
        except (ValueError, zlib.error):
            raise InputError("the stored rounds are damaged") from None
        return cls(table[:, : len(layout.gates)].cumsum(axis=0), table[:, len(layout.gates) :] != 0)
