"""Processors from what labs have. docs/importing.md lists the formats."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from snake_env.lab.importers.assembly import assemble
from snake_env.lab.importers.columns import LabTables
from snake_env.lab.importers.formats import (
    KNOWN,
    WHAT_TO_WRITE,
    is_nested,
    joined,
    read_document,
    reader_for,
    stack_files,
)
from snake_env.lab.importers.histories import measured_spectra
from snake_env.lab.importers.lab_tables import read_tables
from snake_env.lab.importers.logs import log_rows, read_log
from snake_env.lab.importers.meshes import mesh_folders, read_meshes
from snake_env.lab.importers.spectra import read_spectrum
from snake_env.lab.importers.survey import Survey
from snake_env.processor.family import MEASURED_FAMILY, Family, load_family
from snake_env.processor.files import read_processor
from snake_env.processor.processor import Processor
from snake_env.support.inputs.errors import InputError, blame, require_flag
from snake_env.support.inputs.storage import PathLike
from snake_env.support.tabular.sheets import read_sheets

MOST_SHOWN = 10


@contextmanager
def _blaming_the_format(foreign: list[PathLike]) -> Iterator[None]:
    """JSON that goes deeper than tables do is read as tables if it can be. If not, some cell of it
    is not the cause."""
    try:
        yield
    except InputError as error:
        for path in (path for path in foreign if str(error).startswith(f"{path}:")):
            raise InputError(
                f"{path}: this JSON is in no format that we know; we read {KNOWN}. "
                f"Otherwise {WHAT_TO_WRITE}"
            ) from None
        raise


def _read(paths: list[PathLike], survey: Survey, schema: LabTables) -> Processor | None:
    """Returns the one of our own processors among the files, if there is one."""
    sheets, logged, ours, foreign = [], [], None, []
    for path, document in joined({path: read_document(path) for path in paths}).items():
        kind = document.get("format") if isinstance(document, dict) else None
        if str(kind).startswith("snake-env/") and ours is None:
            ours = read_processor(path)
            for name in ours.layout.qubits:
                survey.qubits[survey.names.add(name)] = {}
        elif read := reader_for(document):
            read(document, str(path), survey)
        else:
            foreign += [path] * is_nested(document)
            with _blaming_the_format(foreign):
                for sheet in read_sheets(path):
                    rows = log_rows(sheet)
                    logged += rows or []
                    sheets += [sheet] * (rows is None)
    with blame(", ".join(map(str, paths))):
        survey.settle()
    if logged:
        read_log(logged, survey)
    with _blaming_the_format(foreign):
        read_tables(sheets, survey, schema)
        if foreign and len(foreign) == len(paths) and not survey.couplers:
            raise InputError(f"{foreign[0]}: no couplers")
    if ours and (survey.couplers or any(survey.qubits.values())):
        raise InputError(f"{ours.name} is a finished processor; only spectra can be added to it")
    return ours


def _read_scans(qubit: str, path: PathLike, survey: Survey, schema: LabTables) -> None:
    if len(folders := mesh_folders(path)) > 1:
        raise InputError(f"{path}: it holds several qubits' meshes; give the folder of one")
    if folders:
        with blame(path):
            qubit = survey.known(qubit)
        survey.sample(qubit, read_meshes(folders[0]))
        return
    for sheet in read_sheets(path):
        read_spectrum(sheet, qubit, survey, schema)


def import_processor(
    *paths: PathLike,
    spectra: Mapping[str, PathLike] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    strict: bool = False,
    family: Family | PathLike = MEASURED_FAMILY,
    seed: int = 0,
    forecast: bool = True,
) -> Processor:
    """A processor from tables, a log of benchmarks, or qibolab's, QUAM's, Cirq's or Braket's files.

    Args:
        *paths: The files, in any order, or the folder of a qibolab platform or a QUAM state.
        spectra: For some qubits, a file of T1 against frequency, or a folder of meshes.
        columns: For a field, such as "f01" or "ignore", the heading or headings that hold it.
        strict: Whether a missing or impossible value, or a unit that has to be inferred, is an
            error.
        family: Gives the physics, and whatever is not measured.
        seed: Draws frequencies and defects where the files have no frequency at all.
        forecast: Whether a history of scans gives a forecast of the coming hours, and a dense
            scan is smoothed. If not, the spectrum is the latest scan as it was measured.

    Returns:
        The processor. Its `provenance` says what was measured, left out and assumed.
    """
    if not paths:
        raise InputError("give at least one file")
    survey, source, schema = Survey(), ", ".join(map(str, paths)), LabTables.told(columns or {})
    meshes = {path: mesh_folders(path) for path in paths}
    processor = _read(stack_files(path for path in paths if not meshes[path]), survey, schema)
    for folder in dict.fromkeys(folder for folders in meshes.values() for folder in folders):
        with blame(f"{folder} (to name its qubit, give it as --spectrum QUBIT=FOLDER)"):
            qubit = survey.known(folder.name)
        survey.sample(qubit, read_meshes(folder))
    for qubit, path in (spectra or {}).items():
        _read_scans(qubit, path, survey, schema)
    if lost := schema.chosen.keys() - survey.chosen:
        raise InputError(f"--column: no table has the heading {min(lost)!r}")
    if processor is None:
        survey.drop_broken()
        survey.refuse_to_draw_over_frequencies()
    with blame(source):
        name = Path(paths[0]).stem if len(paths) == 1 else "imported"
        processor = processor or assemble(survey, name, load_family(family), seed)
        added = measured_spectra(survey, processor.layout, require_flag("forecast", forecast))
        problems = survey.problems + survey.guesses
        if strict and problems:
            more = [f"and {len(problems) - MOST_SHOWN} more"] * (len(problems) > MOST_SHOWN)
            raise InputError(
                "\n  ".join(["strict, so nothing is assumed:", *problems[:MOST_SHOWN], *more])
            )
        every = sorted(
            {s.qubit: s for s in (*processor.spectra, *added)}.values(), key=lambda s: s.qubit
        )
        names, before = processor.layout.qubits, processor.provenance
        provenance = before.model_copy(
            update={
                "files": (
                    *before.files,
                    *(Path(path).name for path in (*paths, *(spectra or {}).values())),
                ),
                "measured": {
                    **before.measured,
                    **({"spectrum": tuple(names[s.qubit] for s in every)} if every else {}),
                },
                "problems": (
                    *before.problems,
                    *survey.notes,
                    *problems,
                    *_out_of_range(processor, added),
                ),
                "ignored": (*before.ignored, *survey.ignored),
            }
        )
        return replace(processor, spectra=tuple(every), provenance=provenance)


def _out_of_range(processor: Processor, spectra: tuple[Any, ...]) -> list[str]:
    bounds = processor.plateau_bounds_mhz
    return [
        f"qubit {processor.layout.qubits[s.qubit]}: spectrum lies wholly outside its bounds"
        for s in spectra
        if s.frequency_mhz[0] > bounds[s.qubit, 1] or s.frequency_mhz[-1] < bounds[s.qubit, 0]
    ]
