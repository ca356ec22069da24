"""Processors from what labs have. docs/importing.md lists the formats.

`formats` recognizes each file, and that format's reader records what it says in a `Survey`.
`assembly` makes a processor of the survey, and fills its gaps. `histories` adds the spectra.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from snake_env.lab.importers.assembly import assemble
from snake_env.lab.importers.columns import LabTables
from snake_env.lab.importers.formats import (
    KNOWN,
    WHAT_TO_WRITE,
    expand_folders,
    is_nested,
    join_quam_parts,
    read_document,
    reader_for,
    scan_sheets,
    sheets_of,
)
from snake_env.lab.importers.histories import measured_spectra
from snake_env.lab.importers.lab_tables import read_tables
from snake_env.lab.importers.logs import log_rows, read_log
from snake_env.lab.importers.meshes import mesh_folders, read_meshes
from snake_env.lab.importers.spectra import read_spectrum
from snake_env.lab.importers.survey import Survey
from snake_env.processor.family import MEASURED_FAMILY, Family, load_family
from snake_env.processor.files import read_processor
from snake_env.processor.processor import MeasuredSpectrum, Processor
from snake_env.support.inputs.errors import InputError, blame, require_flag
from snake_env.support.inputs.storage import PathLike
from snake_env.support.tabular.sheets import Sheet

MOST_SHOWN = 10  # problems, when a strict import is refused


@contextmanager
def _blaming_the_format(unknown_json: list[PathLike]) -> Iterator[None]:
    """JSON that is nested more deeply than tables are is still tried as tables. If that fails, the
    cause to report is its format, and not one of its cells."""
    try:
        yield
    except InputError as error:
        for path in unknown_json:
            if str(error).startswith(f"{path}:"):
                raise InputError(
                    f"{path}: this JSON is in no format that we know; we read {KNOWN}. "
                    f"Otherwise {WHAT_TO_WRITE}"
                ) from None
        raise


def _is_our_own(document: object) -> bool:
    return isinstance(document, dict) and str(document.get("format")).startswith("snake-env/")


def _read_files(paths: list[PathLike], survey: Survey, schema: LabTables) -> Processor | None:
    """Record the files in the survey. If one is a processor that we saved, that is returned."""
    finished = None
    sheets: list[Sheet] = []
    log = []
    unknown_json: list[PathLike] = []
    documents = join_quam_parts({path: read_document(path) for path in paths})
    for path, document in documents.items():
        if finished is None and _is_our_own(document):
            finished = read_processor(path)
            for name in finished.layout.qubits:
                survey.add_qubit(name)
        elif read := reader_for(document):
            read(document, str(path), survey)
        else:
            if is_nested(document):
                unknown_json.append(path)
            with _blaming_the_format(unknown_json):
                for sheet in sheets_of(path):
                    rows = log_rows(sheet)
                    if rows is None:
                        sheets.append(sheet)
                    else:
                        log += rows
    with blame(", ".join(map(str, paths))):
        survey.settle_claims()
    if log:
        read_log(log, survey)
    with _blaming_the_format(unknown_json):
        read_tables(sheets, survey, schema)
        if unknown_json and len(unknown_json) == len(paths) and not survey.couplers:
            raise InputError(f"{unknown_json[0]}: no couplers")
    if finished and (survey.couplers or any(survey.qubits.values())):
        raise InputError(
            f"{finished.name} is a finished processor; only spectra can be added to it"
        )
    return finished


def _read_mesh_folders(folders: list[Path], survey: Survey) -> None:
    """Each folder has the name of its qubit."""
    for folder in dict.fromkeys(folders):
        with blame(f"{folder} (to name its qubit, give it as --spectrum QUBIT=FOLDER)"):
            qubit = survey.known(folder.name)
        survey.sample(qubit, read_meshes(folder))


def _read_scans(qubit: str, path: PathLike, survey: Survey, schema: LabTables) -> None:
    folders = mesh_folders(path)
    if len(folders) > 1:
        raise InputError(f"{path}: it holds several qubits' meshes; give the folder of one")
    if folders:
        with blame(path):
            qubit = survey.known(qubit)
        survey.sample(qubit, read_meshes(folders[0]))
        return
    for sheet in scan_sheets(path):
        read_spectrum(sheet, qubit, survey, schema)


def _refuse_assumptions(survey: Survey) -> None:
    problems = survey.problems + survey.guesses
    if not problems:
        return
    lines = ["strict, so nothing is assumed:", *problems[:MOST_SHOWN]]
    if len(problems) > MOST_SHOWN:
        lines.append(f"and {len(problems) - MOST_SHOWN} more")
    raise InputError("\n  ".join(lines))


def _out_of_range(processor: Processor, spectra: Sequence[MeasuredSpectrum]) -> Iterator[str]:
    for spectrum in spectra:
        low, high = processor.plateau_bounds_mhz[spectrum.qubit]
        if spectrum.frequency_mhz[0] > high or spectrum.frequency_mhz[-1] < low:
            qubit = processor.layout.qubits[spectrum.qubit]
            yield f"qubit {qubit}: spectrum lies wholly outside its bounds"


def _completed(
    processor: Processor, added: Sequence[MeasuredSpectrum], survey: Survey, files: list[PathLike]
) -> Processor:
    """With these spectra in place of any earlier ones, and with the record of this import."""
    by_qubit = {spectrum.qubit: spectrum for spectrum in (*processor.spectra, *added)}
    qubits = sorted(by_qubit)
    before = processor.provenance
    measured = dict(before.measured)
    if qubits:
        measured["spectrum"] = tuple(processor.layout.qubits[qubit] for qubit in qubits)
    problems = [*survey.notes, *survey.problems, *survey.guesses, *_out_of_range(processor, added)]
    provenance = before.model_copy(
        update={
            "files": (*before.files, *(Path(file).name for file in files)),
            "measured": measured,
            "problems": (*before.problems, *problems),
            "ignored": (*before.ignored, *survey.ignored),
        }
    )
    spectra = tuple(by_qubit[qubit] for qubit in qubits)
    return replace(processor, spectra=spectra, provenance=provenance)


def import_processor(
    *paths: PathLike,
    spectra: Mapping[str, PathLike] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    strict: bool = False,
    family: Family | PathLike = MEASURED_FAMILY,
    seed: int = 0,
    forecast: bool = True,
    keep_inactive: bool = False,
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
        keep_inactive: Whether to keep the qubits that a QUAM state does not list as active.

    Returns:
        The processor. Its `provenance` says what was measured, left out and assumed.
    """
    if not paths:
        raise InputError("give at least one file")
    spectra = spectra or {}
    schema = LabTables.with_choices(columns or {})
    survey = Survey()

    meshes = {path: mesh_folders(path) for path in paths}
    files = expand_folders(path for path in paths if not meshes[path])
    processor = _read_files(files, survey, schema)
    _read_mesh_folders([folder for folders in meshes.values() for folder in folders], survey)
    for qubit, path in spectra.items():
        _read_scans(qubit, path, survey, schema)
    if not_found := schema.choices.keys() - survey.choices_found:
        raise InputError(f"--column: no table has the heading {min(not_found)!r}")
    if processor is None:
        survey.drop_broken()
        if not require_flag("keep_inactive", keep_inactive):
            survey.drop_inactive()
        survey.refuse_to_draw_over_frequencies()

    with blame(", ".join(map(str, paths))):
        if processor is None:
            name = Path(paths[0]).stem if len(paths) == 1 else "imported"
            processor = assemble(survey, name, load_family(family), seed)
        added = measured_spectra(survey, processor.layout, require_flag("forecast", forecast))
        if strict:
            _refuse_assumptions(survey)
        return _completed(processor, added, survey, [*paths, *spectra.values()])
