"""Finding Google's published measurements, which are not part of this project."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from snake_env.lab.importers.histories import history_of
from snake_env.lab.importers.logs import log_rows
from snake_env.lab.importers.meshes import MESHES, mesh_folders, read_meshes
from snake_env.lab.importers.survey import Survey
from snake_env.processor.history import ScanHistory
from snake_env.studies import paper
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.sheets import read_sheets

PUBLISHED = ("figure_2b_processed.csv", "figure_3a_processed.csv")
TRANSCRIBED = "benchmarks.csv"
AGREEMENT = 0.012  # Table III gives three digits at the most


class Errors(NamedTuple):
    """Those of one configuration, or of several pooled, in units of 1e-3."""

    sq: Floats
    cycle: Floats


class Measurements(NamedTuple):
    logs: list[Path]  # the benchmarks of the 2024 paper
    histories: dict[str, ScanHistory]  # the scans of the 2018 one, by qubit

    @classmethod
    def find(cls, data: PathLike) -> "Measurements":
        """`data` is a log, or a folder with either paper's files anywhere inside."""
        data, survey = Path(data), Survey()
        if not data.is_dir():
            return cls([data], {})
        logs = [path for name in PUBLISHED for path in data.rglob(name)]
        for folder in mesh_folders(data):
            survey.sample(folder.name, read_meshes(folder))
        histories = {qubit: history_of(points) for qubit, points in survey.spectra.items()}
        found = cls(logs or sorted(data.rglob(TRANSCRIBED))[:1], histories)
        if not any(found):
            names = ", ".join([*PUBLISHED, TRANSCRIBED, *MESHES])
            raise InputError(f"{data}: holds none of the published files: {names}")
        return found

    def by_strategy(self) -> dict[str, Errors]:
        """The configurations of the paper's Table III. The files' labels repeat, so each is known
        by its median and mean."""
        found = defaultdict[str, tuple[list[float], list[float]]](lambda: ([], []))
        for sheet in (sheet for path in self.logs for sheet in read_sheets(path)):
            for row in log_rows(sheet) or ():
                if row.error > 0:
                    found[row.configuration][bool(row.second) or "-" in row.gate].append(row.error)
        errors = [Errors(*(1e3 * np.array(x) for x in both)) for both in found.values() if both[1]]
        summaries = np.reshape([(np.median(e.cycle), e.cycle.mean()) for e in errors], (-1, 2))
        misses = {c: np.abs(summaries / x - 1).max(axis=1) for c, x in paper.BY_MITIGATION.items()}
        return {c: errors[m.argmin()] for c, m in misses.items() if m.min(initial=1) < AGREEMENT}
