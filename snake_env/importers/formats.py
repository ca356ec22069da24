"""Recognizing a file by what it holds."""

import re
from collections.abc import Callable
from typing import Any

from snake_env.importers.braket import is_braket, read_braket
from snake_env.importers.cirq import read_cirq
from snake_env.importers.grid import is_grid, read_grid
from snake_env.importers.qibolab import read_qibolab, read_runcard
from snake_env.importers.quam import is_quam, read_quam
from snake_env.importers.survey import Survey
from snake_env.inputs import limits, storage
from snake_env.inputs.errors import InputError
from snake_env.inputs.storage import PathLike

Document = dict[str, Any]
Reader = Callable[[Document, str, Survey], None]
KNOWN = "tables, and the files of qibolab, QUAM, Cirq and Braket"


def _refusal(why: str) -> Reader:
    def refuse(data: Document, source: str, survey: Survey) -> None:
        raise InputError(f"{source}: {why}")

    return refuse


FORMATS: list[tuple[Callable[[Document], Any], Reader]] = [
    (lambda data: "cirq_type" in data, read_cirq),
    (lambda data: "single_qubits" in data, read_qibolab),
    (lambda data: isinstance(data.get("characterization"), dict), read_runcard),
    (is_grid, read_grid),
    (is_braket, read_braket),
    (
        lambda data: "backend_name" in data or {"qubit_freq_est", "pulse_library"} <= data.keys(),
        _refusal(
            "these are IBM's backend properties or configuration. IBM's qubits have fixed "
            "frequencies, so there is nothing to tune"
        ),
    ),
    (
        lambda data: {"configs", "native_gates"} <= data.keys(),
        _refusal("qibolab's control parameters; give the calibration.json that is beside it"),
    ),
    (is_quam, read_quam),
    (
        lambda data: {"wiring", "network"} <= data.keys(),
        _refusal("QUAM's wiring; give the state.json that is beside it"),
    ),
]


def reader_for(document: Any) -> Reader | None:
    if not isinstance(document, dict):
        return None
    return next((read for recognizes, read in FORMATS if recognizes(document)), None)


def _yaml(text: str, source: PathLike) -> Document:
    import yaml

    if len(text) > limits.CONFIG_BYTES:
        raise InputError(f"{source}: larger than the limit of 1 MB for YAML")
    try:
        # Merges of aliases can make a small file a huge one.
        if (
            sum(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)) > 20
            and "<<" in text
        ):
            raise InputError(f"{source}: too many YAML merges; save it with them written out")
        document = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(
            f"{source}: not valid YAML: {' '.join(str(error).split())[:200]}"
        ) from None
    if not isinstance(document, dict) or not reader_for(document):
        raise InputError(f"{source}: this YAML is no qibolab runcard; we read {KNOWN}")
    return document


def read_document(path: PathLike) -> Any:
    """What a JSON or YAML file holds, or None for any other."""
    data = storage.read_bytes(path)
    if data.startswith((b"PK", b"\xd0\xcf")):
        return None
    if storage.looks_like_json(text := storage.decode(data, path)):
        return storage.parse_json(text, path)
    named = str(path).lower().endswith((".yml", ".yaml"))
    return _yaml(text, path) if named or re.search(r"(?m)^characterization:", text) else None


def is_nested(document: Any, depth: int = 0) -> bool:
    """Whether it goes deeper than a set of tables does."""
    inside = document.values() if isinstance(document, dict) else document
    if not isinstance(document, dict | list) or (depth >= 3 and isinstance(document, list)):
        return isinstance(document, list) and any(isinstance(x, dict | list) for x in document)
    return depth >= 3 or any(is_nested(part, depth + 1) for part in inside)
