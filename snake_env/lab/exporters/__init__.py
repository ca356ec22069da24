"""Writing a result back into a copy of a lab's own qibolab or QUAM files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from snake_env.estimator.configuration_files import as_scored
from snake_env.estimator.mechanisms import places_of
from snake_env.estimator.problem import Problem
from snake_env.lab.exporters.changes import Changes
from snake_env.lab.exporters.patching import patched
from snake_env.lab.exporters.qibolab import write_platform, write_runcard
from snake_env.lab.exporters.quam import STATE, write_quam
from snake_env.lab.importers.formats import joined, read_document, reader_for, stack_files
from snake_env.lab.importers.qibolab import read_parameters, read_qibolab, read_runcard
from snake_env.lab.importers.quam import read_quam
from snake_env.lab.importers.references import entry
from snake_env.lab.importers.survey import Survey
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_number
from snake_env.support.inputs.storage import PathLike

MAX_IF_MHZ = 400.0  # chosen: how far from its oscillator a common controller can play


@dataclass(frozen=True)
class Exported:
    files: list[str]
    changes: list[tuple[str, str, float, float]]  # the file, the entry, its old and its new value
    recalibrate: list[str]
    notes: list[str]


def _plan(documents: dict[PathLike, Any], changes: Changes) -> None:
    by_reader: dict[Any, tuple[str, Any]] = {}
    for path, document in joined(documents).items():
        read = reader_for(document)
        if (
            read not in (read_qibolab, read_parameters, read_runcard, read_quam)
            or read in by_reader
        ):
            raise InputError(
                f"{path}: give the files of one qibolab platform, or of one QUAM state"
            )
        read(document, str(path), Survey())  # what could not be imported again is refused now
        by_reader[read] = str(path), document
    if len(by_reader) > 1 and by_reader.keys() != {read_qibolab, read_parameters}:
        raise InputError("give the files of one qibolab platform, or of one QUAM state")
    if read_quam in by_reader:
        write_quam(by_reader[read_quam][1], changes)
        for where, value in changes.edits.pop(STATE, {}).items():
            holder = next(
                path
                for path, x in documents.items()
                if entry(x, *where).value == entry(by_reader[read_quam][1], *where).value
            )
            changes.edits.setdefault(str(holder), {})[where] = value
    elif read_runcard in by_reader:
        write_runcard(*by_reader[read_runcard], changes)
    else:
        write_platform(by_reader.get(read_qibolab), by_reader.get(read_parameters), changes)


def _to_recalibrate(problem: Problem, chosen: Configuration, changes: Changes) -> list[str]:
    layout, todo = problem.layout, []
    for qubit, (_, hertz) in changes.moved.items():
        first = (
            "check its frequency by Ramsey"
            if qubit in changes.biased
            else "set its flux bias, which was not written"
        )
        todo.append(
            f"{qubit}, now at {hertz / 1e6:g} MHz: {first}; then its pulses and its readout."
        )
    places = places_of(problem.processor, problem.circuit, chosen)
    for gate in np.flatnonzero(problem.circuit.used).tolist():
        pair = (
            [layout.qubits[q] for q in layout.incidence[gate]] if gate >= len(layout.qubits) else []
        )
        if not changes.moved.keys().isdisjoint(pair):
            where = " and ".join(
                f"{q} at {mhz:.0f}" for q, mhz in zip(pair, places[gate], strict=False)
            )
            todo.append(f"{layout.gates[gate]}: its flux pulses and phases, with {where} MHz.")
    return todo


def export_configuration(
    problem: Problem,
    configuration: Configuration,
    *paths: PathLike,
    out: PathLike,
    max_if_mhz: float = MAX_IF_MHZ,
) -> Exported:
    """Copy a lab's files, with this configuration's idles in them. Nothing else in them changes.

    Args:
        problem: The processor and circuit, with their estimator.
        configuration: Its frequencies.
        *paths: qibolab's or QUAM's files, or their folder, whose other files are copied too.
        out: A new folder.
        max_if_mhz: How far from its oscillator a drive may lie.

    Returns:
        The `files` that were written, the `changes` in them, what to `recalibrate`, and `notes`.
    """
    storage.require_new_folder(Path(out))
    if problem.processor.provenance.is_drawn:
        raise InputError(
            f"{problem.processor.name}: its frequencies were drawn at random, so they are not "
            "for a real chip"
        )
    chosen = as_scored(configuration, problem)
    documents = {path: read_document(path) for path in stack_files(paths)}
    idles = dict(zip(problem.layout.qubits, configuration.idle_mhz.tolist(), strict=True))
    _plan(documents, changes := Changes(idles, require_number("max_if_mhz", max_if_mhz)))
    if lost := [qubit for qubit in idles if qubit not in changes.found]:
        raise InputError(f"the files have no qubit {lost[0]!r}; are they this chip's?")
    others = (file for path in paths if Path(path).is_dir() for file in Path(path).iterdir())
    sources = {str(file): Path(file) for file in (*documents, *filter(Path.is_file, others))}
    if len({file.name for file in sources.values()}) < len(sources):
        raise InputError("two of the files have the same name")
    copies = {}
    for name, file in sources.items():
        data, edits = storage.read_bytes(file), changes.edits.get(name)
        copies[Path(out, file.name)] = patched(data, edits, file) if edits else data
    listed = [
        (Path(path).name, ".".join(where), entry(document, *where).value, value)
        for path, document in documents.items()
        for where, value in changes.edits.get(str(path), {}).items()
    ]
    for path, data in copies.items():
        storage.write_bytes(path, data)
    todo = _to_recalibrate(problem, chosen, changes)
    return Exported(list(map(str, copies)), listed, todo, changes.notes)
