"""An entrant's run in rounds on a suite's instance, and how that is stored in a result."""

import base64
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from snake_env.baselines.maintainers import controller_of
from snake_env.benchmark.suite import Instance, truth_of
from snake_env.engines.propagation import propagate
from snake_env.processor.layout import Layout
from snake_env.rounds.protocol import Plan
from snake_env.rounds.runner import Runner
from snake_env.rounds.simulation import SimulatedChip, simulated
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Ints


def in_rounds(
    method: Any, instance: Instance, seed: int, chip: SimulatedChip | None = None
) -> Callable[[], Runner]:
    """Set a run up, and return the function that plays it. Only that is the method's time."""
    plan = instance.plan
    assert plan is not None
    truth = truth_of(instance)
    for number in reversed(range(plan.rounds + 1)):
        truth[number].cost  # noqa: B018
    # The runner has a problem of its own, which the method cannot tamper with.
    methods_problem = instance.problem()
    start = propagate(methods_problem.cost).options
    runner = Runner(instance.problem(), plan, chip or simulated(truth, plan), start)
    runner.problem.cost  # noqa: B018
    return lambda: runner.run(controller_of(method, methods_problem, plan, truth, seed))


class Trajectory(NamedTuple):
    options: Ints  # [round, gate], from round 0
    scanned: Bools  # [round, qubit]

    @classmethod
    def of(cls, runner: Runner) -> "Trajectory":
        return cls(np.array(runner.options), runner.scanned)

    @property
    def moved(self) -> Bools:
        return np.diff(self.options, axis=0) != 0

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
        changes, scanned = np.split(table, [len(layout.gates)], axis=1)
        return cls(changes.cumsum(axis=0), scanned != 0)
