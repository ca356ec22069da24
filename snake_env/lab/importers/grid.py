"""A bare grid as JSON: `qubits` as [row, column], and `couplers` as pairs of those."""

from typing import Any

from pydantic import BaseModel

from snake_env.lab.importers.survey import Survey
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import blame

Site = tuple[int, int]


class _Grid(BaseModel):
    qubits: list[Site]
    couplers: list[tuple[Site, Site]]


def is_grid(data: dict[str, Any]) -> bool:
    match data:
        case {"qubits": [[int(), int()], *_], "couplers": [[list(), list()], *_]}:
            return True
    return False


def _name(site: Site) -> str:
    row, column = site
    return f"{row}_{column}"


def read_grid(data: dict[str, Any], source: str, survey: Survey) -> None:
    grid = storage.validate(_Grid, data, source)
    with blame(source):
        for site in grid.qubits:
            survey.qubit(_name(site))
        for a, b in grid.couplers:
            survey.couple(survey.known(_name(a)), survey.known(_name(b)))
