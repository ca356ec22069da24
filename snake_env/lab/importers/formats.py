"""Recognizing a file by what it holds."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from snake_env.lab.importers.braket import is_braket, read_braket
from snake_env.lab.importers.cirq import read_cirq
from snake_env.lab.importers.grid import is_grid, read_grid
from snake_env.lab.importers.qibolab import read_parameters, read_qibolab, read_runcard
from snake_env.lab.importers.quam import is_quam, is_quam_part, read_quam
from snake_env.lab.importers.survey import Survey
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike

Document = dict[str, Any]
Reader = Callable[[Document, str, Survey], None]
KNOWN = "tables, and the files of qibolab, QUAM, Cirq and Braket"
STACK_FILES = ("state.json", "wiring.json", "calibration.json", "parameters.json")
WHAT_TO_WRITE = (
    "write a table of qubits, with the columns qubit, f01, anharmonicity and T1, and a table of "
    "couplers, with qubit_a and qubit_b"
)
# Formats that hold no table, by how a line of theirs begins.
_OTHER_TEXT = {
    "TOML": r'(?ms)^\[\[?[\w."-]+\]\]? *$.*^[\w."-]+ *= *\S',
    "XML": r"\A\s*<(\?xml|\w+[ >])",
    "Python": r"(?m)^(import \w+|from [\w.]+ import )",
}


def _refusal(why: str) -> Reader:
    def refuse(data: Document, source: str, survey: Survey) -> None:
        raise InputError(f"{source}: {why}")

    return refuse


def _is_iqm(data: Document) -> bool:
    metrics = data.get("metrics", data.get("observations"))
    names = metrics if isinstance(metrics, dict | list) else ()
    return any(re.search(r"QB\d+\.\w|dut_field", str(name)[:500]) for name in names)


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
    (lambda data: {"configs", "native_gates"} <= data.keys(), read_parameters),
    (is_quam, read_quam),
    (
        lambda data: is_quam_part(data) and "wiring" in data,
        _refusal("QUAM's wiring; give the state.json that is beside it"),
    ),
    (
        _is_iqm,
        _refusal(f"IQM's calibration or quality metrics, which we do not read; {WHAT_TO_WRITE}"),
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
        raise InputError(
            f"{source}: this YAML is no qibolab runcard; we read {KNOWN}. Otherwise {WHAT_TO_WRITE}"
        )
    return document


def read_document(path: PathLike) -> Any:
    """What a JSON or YAML file holds, or None for any other."""
    data = storage.read_bytes(path)
    if data.startswith(
        (b"PK", b"\xd0\xcf", b"\x93NUMPY", b"\x89HDF", b"MATLAB ", b"PAR1", b"\x80")
    ):
        return None
    if storage.looks_like_json(text := storage.unquoted(storage.decode(data, path))):
        return storage.parse_json(text, path)
    for kind, pattern in _OTHER_TEXT.items():
        if re.search(pattern, text[:10_000]) or str(path).lower().endswith(f".{kind.lower()}"):
            raise InputError(f"{path}: a {kind} file, which we do not read; {WHAT_TO_WRITE}")
    named = str(path).lower().endswith((".yml", ".yaml"))
    return _yaml(text, path) if named or re.search(r"(?m)^characterization:", text) else None


def is_nested(document: Any, depth: int = 0) -> bool:
    """Whether it goes deeper than a set of tables does."""
    inside = document.values() if isinstance(document, dict) else document
    if not isinstance(document, dict | list) or (depth >= 3 and isinstance(document, list)):
        return isinstance(document, list) and any(isinstance(x, dict | list) for x in document)
    return depth >= 3 or any(is_nested(part, depth + 1) for part in inside)


def stack_files(paths: Iterable[PathLike]) -> list[PathLike]:
    """A folder stands for the files of QUAM or qibolab in it."""
    found: list[PathLike] = []
    for path in paths:
        if not Path(path).is_dir():
            found.append(path)
        elif inside := [file for name in STACK_FILES if (file := Path(path, name)).is_file()]:
            found += inside
        else:
            raise InputError(
                f"{path}: a folder with none of {', '.join(STACK_FILES)}; give its files"
            )
    return found


def joined(documents: dict[PathLike, Any]) -> dict[PathLike, Any]:
    """With the parts of a QUAM state put into it."""
    states = [path for path, x in documents.items() if reader_for(x) is read_quam]
    if len(states) != 1:
        return documents
    parts = {path: x for path, x in documents.items() if path != states[0] and is_quam_part(x)}
    state = {key: x for part in (*parts.values(), documents[states[0]]) for key, x in part.items()}
    return {path: x for path, x in documents.items() if path not in parts} | {states[0]: state}
