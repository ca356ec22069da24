"""Writing a result back into a copy of a lab's own qibolab or QUAM files."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from snake_env.estimator.configuration_files import as_scored
from snake_env.estimator.mechanisms import places_of
from snake_env.estimator.problem import Problem
from snake_env.lab.exporters.changes import Changes, File
from snake_env.lab.exporters.consistency import Tuning, check_tunings
from snake_env.lab.exporters.copying import BIAS_LIST, biases_to_set, files_to_copy, write_copy
from snake_env.lab.exporters.patching import patched
from snake_env.lab.exporters.qibolab import platform_tunings, write_platform, write_runcard
from snake_env.lab.exporters.quam import STATE, quam_tunings, write_quam
from snake_env.lab.importers.formats import (
    Reader,
    expand_folders,
    join_quam_parts,
    read_document,
    reader_for,
)
from snake_env.lab.importers.qibolab import read_calibration, read_parameters, read_runcard
from snake_env.lab.importers.quam import read_quam
from snake_env.lab.importers.references import number_at, value_at
from snake_env.lab.importers.survey import Survey
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_number
from snake_env.support.inputs.storage import PathLike

MAX_IF_MHZ = 400.0  # chosen: how far from its oscillator a common controller can play
_ONE_SET = "give the files of one qibolab platform, or of one QUAM state"


@dataclass(frozen=True)
class Exported:
    files: list[str]
    changes: list[tuple[str, str, float, float]]  # the file, the entry, its old and its new value
    recalibrate: list[str]
    notes: list[str]
    biases_to_set: list[str] = field(default_factory=list)


def _files_by_format(documents: dict[PathLike, Any]) -> dict[Reader, File]:
    """By their readers. Only qibolab's calibration and parameters may come together."""
    files: dict[Reader, File] = {}
    for path, document in join_quam_parts(documents).items():
        read = reader_for(document)
        is_writable = read in (read_calibration, read_parameters, read_runcard, read_quam)
        if read is None or not is_writable or read in files:
            raise InputError(f"{path}: {_ONE_SET}")
        read(document, str(path), Survey())  # What could not be imported again is refused now.
        files[read] = File(str(path), document)
    if len(files) > 1 and files.keys() != {read_calibration, read_parameters}:
        raise InputError(_ONE_SET)
    return files


def _share_out_quams_edits(state: Any, documents: dict[PathLike, Any], changes: Changes) -> None:
    """A state may lie in several files. Each edit goes to the one that holds its entry."""
    for where, value in changes.edits.pop(STATE, {}).items():
        old = number_at(state, *where)
        holder = next(path for path, part in documents.items() if number_at(part, *where) == old)
        changes.edits.setdefault(str(holder), {})[where] = value
    for where, value in changes.additions.pop(STATE, {}).items():
        holder = next(path for path, part in documents.items() if value_at(part, where[0]))
        changes.additions.setdefault(str(holder), {})[where] = value


def _plan_edits(
    documents: dict[PathLike, Any], files: dict[Reader, File], changes: Changes
) -> None:
    if read_quam in files:
        state = files[read_quam].document
        write_quam(state, changes)
        _share_out_quams_edits(state, documents, changes)
    elif read_runcard in files:
        write_runcard(files[read_runcard], changes)
    else:
        write_platform(files.get(read_calibration), files.get(read_parameters), changes)


def _tunings(files: dict[Reader, File]) -> dict[str, Tuning]:
    """A runcard has no curve, and so none."""
    if read_quam in files:
        return quam_tunings(files[read_quam].document)
    return platform_tunings(files.get(read_calibration), files.get(read_parameters))


def _edited(documents: dict[PathLike, Any], changes: Changes) -> dict[PathLike, bytes]:
    contents = {}
    for path in documents:
        contents[path] = storage.read_bytes(path)
        if edits := changes.edits.get(str(path)):
            contents[path] = patched(contents[path], edits, path, changes.additions.get(str(path)))
    return contents


def _read_back(contents: dict[PathLike, bytes]) -> dict[Reader, File]:
    """The new files, read as an import would read them."""
    with TemporaryDirectory() as folder:
        documents = {}
        for path, data in contents.items():
            draft = Path(folder, Path(path).name)
            storage.write_bytes(draft, data)
            documents[path] = read_document(draft)
    return _files_by_format(documents)


def _qubits_to_recalibrate(changes: Changes) -> list[str]:
    lines = []
    for qubit, move in changes.moved.items():
        if qubit in changes.biased and qubit not in changes.unset:
            first = "check its frequency by Ramsey"
        else:
            first = "set its flux bias, which was not written"
        lines.append(
            f"{qubit}, now at {move.to_hz / 1e6:g} MHz: {first}; then its pulses and its readout."
        )
    return lines


def _couplers_to_recalibrate(
    problem: Problem, configuration: Configuration, changes: Changes
) -> list[str]:
    layout = problem.layout
    places = places_of(problem.processor, problem.circuit, configuration)
    lines = []
    for gate in np.flatnonzero(problem.circuit.used).tolist():
        if gate < len(layout.qubits):
            continue
        first, second = (layout.qubits[q] for q in layout.incidence[gate])
        if first in changes.moved or second in changes.moved:
            where = f"{first} at {places[gate, 0]:.0f} and {second} at {places[gate, 1]:.0f} MHz"
            lines.append(f"{layout.gates[gate]}: its flux pulses and phases, with {where}.")
    return lines


def export_configuration(
    problem: Problem,
    configuration: Configuration,
    *paths: PathLike,
    out: PathLike,
    max_if_mhz: float = MAX_IF_MHZ,
    biases: bool = True,
    strict: bool = False,
) -> Exported:
    """Copy a lab's files, with this configuration's idles in them.

    A moved qubit that has a flux curve must come out within 2 MHz of its drive, by that curve, or
    nothing is written. One that has none gets its drive alone, and a line in biases-to-set.txt.

    Args:
        problem: The processor and circuit, with their estimator.
        configuration: Its frequencies.
        *paths: qibolab's or QUAM's files, or their folder, whose other files are copied too.
        out: A new folder.
        max_if_mhz: How far from its oscillator a drive may lie.
        biases: If false, the drives alone are written, whatever the curves say.
        strict: Refuse a copy that would leave any bias to set.

    Returns:
        The `files` that were written, the `changes` in them, what to `recalibrate`, `notes`, and
        the `biases_to_set` before the copy is used.
    """
    storage.require_new_folder(Path(out))
    if problem.processor.provenance.is_drawn:
        raise InputError(
            f"{problem.processor.name}: its frequencies were drawn at random, so they are not "
            "for a real chip"
        )
    scored = as_scored(configuration, problem)
    documents = {path: read_document(path) for path in expand_folders(paths)}
    idles = dict(zip(problem.layout.qubits, configuration.idle_mhz.tolist(), strict=True))
    changes = Changes(idles, require_number("max_if_mhz", max_if_mhz), biases)
    files = _files_by_format(documents)
    _plan_edits(documents, files, changes)
    for qubit in idles:
        if qubit not in changes.found:
            raise InputError(f"the files have no qubit {qubit!r}; are they this chip's?")

    # Every check comes before any writing, so that a refusal leaves nothing behind.
    sources = files_to_copy(paths, changes.notes)
    contents = _edited(documents, changes)
    check_tunings(_tunings(files), _tunings(_read_back(contents)), changes)
    to_set = biases_to_set(documents, changes)
    if strict and to_set:
        raise InputError(
            f"nothing was written, as --strict allows no {BIAS_LIST}. {' '.join(to_set)}"
        )
    listed = [
        (Path(path).name, ".".join(where), number_at(document, *where), value)
        for path, document in documents.items()
        for where, value in changes.edits.get(str(path), {}).items()
    ]
    edited = {Path(Path(path).name): data for path, data in contents.items()}
    written = write_copy(sources, edited, to_set, Path(out))
    recalibrate = _qubits_to_recalibrate(changes)
    recalibrate += _couplers_to_recalibrate(problem, scored, changes)
    return Exported(list(map(str, written)), listed, recalibrate, changes.notes, to_set)
