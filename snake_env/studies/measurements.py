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
UNSEEN = "benchmarks-2024.csv"  # a log of further configurations, to which nothing may be tuned
AGREEMENT = 0.012  # relative; Table III gives three digits at the most


class Errors(NamedTuple):
    """Those of one configuration, or of several pooled, in units of 1e-3."""

    sq: Floats
    cycle: Floats


class Measurements(NamedTuple):
    logs: list[Path]  # the benchmarks of the 2024 paper
    histories: dict[str, ScanHistory]  # the scans of the 2018 one, by qubit
    unseen_logs: list[Path]  # benchmarks that are only ever predicted

    @classmethod
    def find(cls, data: PathLike) -> "Measurements":
        """`data` is a log, or a folder with either paper's files anywhere inside."""
        data = Path(data)
        if not data.is_dir():
            return cls(logs=[data], histories={}, unseen_logs=[])
        logs = [path for name in PUBLISHED for path in data.rglob(name)]
        if not logs:
            logs = sorted(data.rglob(TRANSCRIBED))[:1]
        survey = Survey()
        for folder in mesh_folders(data):
            survey.sample(folder.name, read_meshes(folder))
        histories = {qubit: history_of(points) for qubit, points in survey.spectra.items()}
        if not logs and not histories:
            names = ", ".join([*PUBLISHED, TRANSCRIBED, *MESHES])
            raise InputError(f"{data}: holds none of the published files: {names}")
        return cls(logs, histories, unseen_logs=sorted(data.rglob(UNSEEN))[:1])

    def _configurations(self) -> list[Errors]:
        """The errors of each configuration in the logs that has any cycle error."""
        sheets = [sheet for path in self.logs for sheet in read_sheets(path)]
        rows = [row for sheet in sheets for row in log_rows(sheet) or () if row.error > 0]
        sq = defaultdict(list)
        cycle = defaultdict(list)
        for row in rows:
            if row.second or "-" in row.gate:
                cycle[row.configuration].append(row.error)
            else:
                sq[row.configuration].append(row.error)
        return [Errors(1e3 * np.array(sq[name]), 1e3 * np.array(cycle[name])) for name in cycle]

    def by_strategy(self) -> dict[str, Errors]:
        """The configurations of the paper's Table III. The files' labels repeat, so each is known
        by its median and mean."""
        configurations = self._configurations()
        if not configurations:
            return {}
        summaries = np.array([(np.median(cycle), cycle.mean()) for _, cycle in configurations])
        matched = {}
        for code, published in paper.BY_MITIGATION.items():
            misses = np.abs(summaries / published - 1).max(axis=1)
            if misses.min() < AGREEMENT:
                matched[code] = configurations[misses.argmin()]
        return matched
