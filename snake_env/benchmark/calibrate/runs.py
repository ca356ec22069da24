"""One stored run: an entry, trained on a level with one budget and one seed, and then tested."""

import json
from pathlib import Path

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from snake_env.benchmark.calibrate.learners import Kind
from snake_env.benchmark.declarations import EnteredAs
from snake_env.benchmark.entrants import digest
from snake_env.support.inputs import storage
from snake_env.support.inputs.storage import Record

RUN_FORMAT = "calibrate-run"
RUN_VERSION = 2
RUN_FILES = f"run-{20 * '[0-9a-f]'}.json"  # as `path_in` names them


class Request(Record):
    """What a run is, apart from how it went."""

    suite: str  # of test chips
    suite_version: int
    level: str
    spec: str
    kind: Kind
    identity: str
    budget: NonNegativeInt  # 0 for all but learners
    seed: NonNegativeInt

    def path_in(self, folder: Path) -> Path:
        """Two spellings of one spec share a file."""
        return folder / f"run-{digest(self.model_dump(exclude={'spec'}))}.json"


class Run(Record):
    request: Request
    failure: str | None = None
    rewards: NonNegativeInt = 0  # as the harness counted them in training
    seconds: NonNegativeFloat = 0.0  # of training
    # In training: the rewards spent, the mean cycle error, and Snake's on the same chips.
    curve: list[tuple[NonNegativeInt, PositiveFloat, PositiveFloat]] = []  # noqa: RUF012
    cycle_errors: list[PositiveFloat] = []  # noqa: RUF012 (the mean on each of the suite's chips)
    entered_as: EnteredAs | None = None  # as a user's function declared
    added_later = ("entered_as",)

    def save(self, folder: Path) -> None:
        document = storage.stamp(RUN_FORMAT, RUN_VERSION, self.model_dump(mode="json"))
        storage.write_bytes(self.request.path_in(folder), f"{json.dumps(document)}\n".encode())


def load_run(path: Path) -> Run:
    body = storage.unstamp(storage.read_json(path), RUN_FORMAT, RUN_VERSION, path)
    return storage.validate(Run, body, path)


def load_runs(folder: Path) -> list[Run]:
    return [load_run(path) for path in sorted(folder.glob("run-*.json"))]
