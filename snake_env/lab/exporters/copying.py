"""The new folder: the edited files, all that lay beside them, and the list of biases to set."""

import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from snake_env.lab.exporters.changes import Changes
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike

BIAS_LIST = "biases-to-set.txt"  # not JSON, as QUAM loads every such file in a state's folder
_HEADING = "# These qubits are not under their drives. Set their biases, then delete this file."


def _files_below(folder: Path, notes: list[str]) -> list[Path]:
    def left_out(path: object) -> None:
        notes.append(f"{path} was not copied, as it is no plain file or folder that can be read.")

    files = []
    for parent, folders, names in os.walk(folder, onerror=lambda error: left_out(error.filename)):
        for path in (Path(parent, name) for name in sorted(folders + names)):
            if path.is_file():
                files.append(path)
            elif path.is_symlink() or not path.is_dir():
                left_out(path)
    return files


def files_to_copy(paths: Sequence[PathLike], notes: list[str]) -> dict[Path, Path]:
    """Each file that was given or lies in a folder that was, by its place in the copy."""
    sources: dict[Path, Path] = {}
    for path in map(Path, paths):
        if path.is_dir():
            found = {file.relative_to(path): file for file in _files_below(path, notes)}
        else:
            found = {Path(path.name): path}
        for place, file in found.items():
            if sources.setdefault(place, file) != file:
                raise InputError("two of the files have the same name")
    sources.pop(Path(BIAS_LIST), None)
    return sources


def biases_to_set(documents: Iterable[PathLike], changes: Changes) -> list[str]:
    """A line for each qubit. Those that an earlier export left beside the files are still owed."""
    lines = []
    moved = tuple(f"{qubit}: " for qubit in changes.moved)
    for earlier in sorted({Path(path).with_name(BIAS_LIST) for path in documents}):
        if earlier.is_file():
            owed = storage.read_text(earlier).splitlines()
            lines += [line for line in owed if line.strip() and not line.startswith(("#", *moved))]
    for qubit, move in changes.moved.items():
        if qubit in changes.biased and qubit not in changes.unset:
            continue
        usual = "The files give no flux curve for it." if changes.writes_biases else ""
        cause = changes.unset.get(qubit, usual)
        where = f"from {move.from_hz / 1e6:g} to {move.to_hz / 1e6:g} MHz"
        lines.append(f"{qubit}: its drive went {where}. {cause}".strip())
    return lines


def write_copy(
    sources: dict[Path, Path], edited: dict[Path, bytes], to_set: list[str], out: Path
) -> list[Path]:
    """The edited files come last, so that a copy which was cut short cannot be played.

    Args:
        sources: The files, by their places in the copy.
        edited: What to write for some of those places.
        to_set: The lines of the list of biases.
        out: The folder.
    """
    contents = dict(edited)
    if to_set:
        contents = {Path(BIAS_LIST): "\n".join([_HEADING, *to_set, ""]).encode()} | contents
    written = []
    try:
        for place in sorted(sources.keys() - contents.keys()):
            written.append(out / place)
            (out / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(sources[place], out / place)
        for place, data in contents.items():
            written.append(out / place)
            storage.write_bytes(out / place, data)
    except (OSError, InputError) as error:
        for name in {path.relative_to(out).parts[0] for path in written}:
            shutil.rmtree(out / name, ignore_errors=True)
            (out / name).unlink(missing_ok=True)
        raise InputError(f"{out}: the copy failed, and was removed: {error}") from None
    return written
