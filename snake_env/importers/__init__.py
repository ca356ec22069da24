"""Processors from what labs have. docs/importing.md lists the formats."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from snake_env import storage
from snake_env.errors import InputError, blame
from snake_env.importers.assembly import assemble, measured_spectra
from snake_env.importers.cirq import read_cirq
from snake_env.importers.grid import is_grid, read_grid
from snake_env.importers.qibolab import read_qibolab
from snake_env.importers.survey import Survey
from snake_env.importers.tables import read_spectrum, read_tables
from snake_env.processor.family import DEFAULT_FAMILY, Family, load_family
from snake_env.processor.files import read_processor
from snake_env.processor.processor import Processor
from snake_env.storage import PathLike
from snake_env.tabular.sheets import read_sheets

MOST_SHOWN = 10


def _json_object(path: PathLike) -> dict[str, Any]:
    data = storage.read_bytes(path)
    if not data.startswith((b"PK", b"\xd0\xcf")) and storage.looks_like_json(
        text := storage.decode(data, path)
    ):
        document = storage.parse_json(text, path)
        return document if isinstance(document, dict) else {}
    return {}


def _read(paths: tuple[PathLike, ...], survey: Survey) -> Processor | None:
    """Returns the one of our own processors among the files, if there is one."""
    sheets, ours = [], None
    for path in paths:
        document = _json_object(path)
        if "cirq_type" in document:
            read_cirq(document, str(path), survey)
        elif "single_qubits" in document:
            read_qibolab(document, str(path), survey)
        elif is_grid(document):
            read_grid(document, str(path), survey)
        elif str(document.get("format")).startswith("snake-env/") and ours is None:
            ours = read_processor(path)
            for name in ours.layout.qubits:
                survey.qubits[survey.names.add(name)] = {}
        else:
            sheets += read_sheets(path)
    read_tables(sheets, survey)
    if ours and (survey.couplers or any(survey.qubits.values())):
        raise InputError(f"{ours.name} is a finished processor; only spectra can be added to it")
    return ours


def import_processor(
    *paths: PathLike,
    spectra: Mapping[str, PathLike] | None = None,
    strict: bool = False,
    family: Family | PathLike = DEFAULT_FAMILY,
    seed: int = 0,
) -> Processor:
    """A processor from tables, qibolab or Cirq files. Its `provenance` says what was measured.

    `spectra` maps a qubit to a file of T1 against frequency. With `strict`, a missing or impossible
    value, or a unit that has to be inferred, is an error.
    """
    if not paths:
        raise InputError("give at least one file")
    survey, source = Survey(), ", ".join(map(str, paths))
    processor = _read(paths, survey)
    for qubit, path in (spectra or {}).items():
        for sheet in read_sheets(path):
            read_spectrum(sheet, qubit, survey)
    with blame(source):
        name = Path(paths[0]).stem if len(paths) == 1 else "imported"
        processor = processor or assemble(survey, name, load_family(family), seed)
        added = measured_spectra(survey, processor.layout)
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
                "problems": (*before.problems, *problems, *_out_of_range(processor, added)),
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
