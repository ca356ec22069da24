"""Recognizing a file by what it holds."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from snake_env.lab.importers.braket import is_braket, read_braket
from snake_env.lab.importers.cirq import read_cirq
from snake_env.lab.importers.grid import is_grid, read_grid
from snake_env.lab.importers.qibolab import read_calibration, read_parameters, read_runcard
from snake_env.lab.importers.quam import is_quam, is_quam_part, read_quam
from snake_env.lab.importers.references import children
from snake_env.lab.importers.survey import Survey
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.tabular.sheets import NoTable, Sheet, is_binary, read_sheets

Document = dict[str, Any]
Reader = Callable[[Document, str, Survey], None]
KNOWN = "tables, and the files of qibolab, QUAM, Cirq and Braket"
CONTROL_FILES = ("state.json", "wiring.json", "calibration.json", "parameters.json")
WHAT_TO_WRITE = (
    "write a table of qubits, with the columns qubit, f01, anharmonicity and T1, and a table of "
    "couplers, with qubit_a and qubit_b"
)
WHAT_SCANS_TO_WRITE = "write T1 scans as a table with the columns qubit, frequency and T1"
MOST_YAML_ALIASES = 20  # in a file with merges, which can make a small file a huge one
TABLE_DEPTH = 3  # of JSON that holds tables: an object of tables, a table, and a record or row
_SAMPLE_CHARACTERS = 10_000
# Formats that hold no table, by how a line of theirs begins.
_OTHER_TEXT = {
    "TOML": r'(?ms)^\[\[?[\w."-]+\]\]? *$.*^[\w."-]+ *= *\S',
    "XML": r"\A\s*<(\?xml|\w+[ >])",
    "Python": r"(?m)^(import \w+|from [\w.]+ import )",
}


def _refusal(why: str) -> Reader:
    """The reader of a format that we know, and cannot use."""

    def refuse(data: Document, source: str, survey: Survey) -> None:
        raise InputError(f"{source}: {why}")

    return refuse


def _is_iqm(data: Document) -> bool:
    metrics = data.get("metrics", data.get("observations"))
    if not isinstance(metrics, dict | list):
        return False
    return any(re.search(r"QB\d+\.\w|dut_field", str(metric)[:500]) for metric in metrics)


def _is_quantify(data: Document) -> bool:
    return str(data.get("deserialization_type")).startswith(("quantify", "qblox", "QuantumDevice"))


def _is_qibocal(data: Document) -> bool:
    """Its data and results have keys that are in quotes themselves. Its meta.json names it."""
    is_quoted = bool(data) and all(re.fullmatch('".*"', str(key)) for key in data)
    return is_quoted or "qibocal" in children(data.get("versions"))


def _is_qcodes(data: Document) -> bool:
    return {"instruments", "parameters"} <= children(data.get("station", data)).keys()


# For each format, how to recognize it and how to read it. The first that fits is taken.
FORMATS: list[tuple[Callable[[Document], Any], Reader]] = [
    (lambda data: "cirq_type" in data, read_cirq),
    (lambda data: "single_qubits" in data, read_calibration),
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
    (_is_quantify, _refusal(f"Quantify's device, which we do not read; {WHAT_TO_WRITE}")),
    (_is_qcodes, _refusal(f"a QCoDeS snapshot, which we do not read; {WHAT_TO_WRITE}")),
    (
        _is_qibocal,
        _refusal(
            "the output of a qibocal protocol, such as t1_flux, which we do not read; give the "
            f"platform's calibration.json, and {WHAT_SCANS_TO_WRITE}"
        ),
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
        aliases = sum(isinstance(token, yaml.AliasToken) for token in yaml.scan(text))
        if aliases > MOST_YAML_ALIASES and "<<" in text:
            raise InputError(f"{source}: too many YAML merges; save it with them written out")
        document = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{source}: not valid YAML: {cause:.200}") from None
    if not isinstance(document, dict) or not reader_for(document):
        raise InputError(
            f"{source}: this YAML is no qibolab runcard; we read {KNOWN}. Otherwise {WHAT_TO_WRITE}"
        )
    return document


def read_document(path: PathLike) -> Any:
    """What a JSON or YAML file holds, or None for any other."""
    data = storage.read_bytes(path)
    if is_binary(data):
        return None
    text = storage.unquoted(storage.decode(data, path))
    if storage.looks_like_json(text):
        return storage.parse_json(text, path)
    name = str(path).lower()
    for kind, pattern in _OTHER_TEXT.items():
        if re.search(pattern, text[:_SAMPLE_CHARACTERS]) or name.endswith(f".{kind.lower()}"):
            raise InputError(f"{path}: a {kind} file, which we do not read; {WHAT_TO_WRITE}")
    if name.endswith((".yml", ".yaml")) or re.search(r"(?m)^characterization:", text):
        return _yaml(text, path)
    return None


def sheets_of(path: PathLike) -> list[Sheet]:
    """As `read_sheets`, with the tables to write in place of a file that has none."""
    try:
        return read_sheets(path)
    except NoTable as error:
        raise InputError(
            f"{error}. We read {KNOWN}. For a chip, {WHAT_TO_WRITE}; {WHAT_SCANS_TO_WRITE}"
        ) from None


def scan_sheets(path: PathLike) -> list[Sheet]:
    """Of a file that is given as one qubit's scans."""
    if Path(path).suffix.lower() == ".json" and _is_qibocal(children(read_document(path))):
        raise InputError(f"{path}: qibocal's output, which we do not read; {WHAT_SCANS_TO_WRITE}")
    return sheets_of(path)


def is_nested(document: Any, depth: int = 0) -> bool:
    """Whether it goes deeper than a set of tables does. A cell may hold a list of plain values."""
    if isinstance(document, dict):
        return depth >= TABLE_DEPTH or any(is_nested(part, depth + 1) for part in document.values())
    if not isinstance(document, list):
        return False
    if depth >= TABLE_DEPTH:
        return any(isinstance(part, dict | list) for part in document)
    return any(is_nested(part, depth + 1) for part in document)


def expand_folders(paths: Iterable[PathLike]) -> list[PathLike]:
    """A folder stands for the files of QUAM or qibolab in it."""
    files: list[PathLike] = []
    for path in paths:
        if not Path(path).is_dir():
            files.append(path)
            continue
        inside = [Path(path, name) for name in CONTROL_FILES if Path(path, name).is_file()]
        if not inside:
            raise InputError(
                f"{path}: a folder with none of {', '.join(CONTROL_FILES)}; give its files"
            )
        files += inside
    return files


def join_quam_parts(documents: dict[PathLike, Any]) -> dict[PathLike, Any]:
    """The same documents, with any parts of a QUAM state, such as its wiring, put into that."""
    states = [path for path, document in documents.items() if reader_for(document) is read_quam]
    if len(states) != 1:
        return documents
    (state_path,) = states
    joined = {}
    parts: Document = {}
    for path, document in documents.items():
        if path != state_path and is_quam_part(document):
            parts |= document
        else:
            joined[path] = document
    joined[state_path] = parts | documents[state_path]
    return joined
