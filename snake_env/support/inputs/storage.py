"""Reading and writing files: decoding, validation messages, versions, atomic writes and locks."""

import codecs
import io
import json
import os
import re
import tempfile
import tomllib
import uuid
import zipfile
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError

PathLike = str | os.PathLike[str]
LOCK_FILE = ".lock"
MOST_PROBLEMS_NAMED = 3  # in the message about one file
Model = TypeVar("Model", bound=BaseModel)


class Record(BaseModel):
    """Base of every schema: immutable, finite, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # Optional fields that a later release added. Unset, they are left out of what is stored and
    # hashed, so that the keys of earlier results still hold.
    added_later: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _without_unset_additions(self, dump: Any) -> Any:
        return {
            name: value
            for name, value in dump(self).items()
            if value is not None or name not in self.added_later
        }

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.keys() <= cls.model_fields.keys():
            return data
        folded = {str(key).strip().lower(): value for key, value in data.items()}
        return folded if len(folded) == len(data) else data

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_as_one(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool):
            field = cls.model_fields[str(info.field_name)]
            if field.annotation is not bool:
                raise ValueError("true or false does not belong here")
        return value


def read_bytes(path: PathLike, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 1e6:g} MB")
    return data


def check_archive(data: bytes, source: object) -> None:
    """A small zip file can unpack into a huge one."""
    size = 0
    # The reader that comes next says what is wrong with a damaged one.
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > limits.FILE_BYTES:
        raise InputError(f"{source}: unpacks to more than {limits.FILE_BYTES / 1e6:g} MB")


def decode(data: bytes, source: object) -> str:
    """UTF-8, UTF-16 or UTF-32; failing that Windows-1252, which shares µ and ± with its kin."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{source}: not a text file")
    # A byte-order mark may be doubled, and old Windows programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, limit: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key {key!r} appears twice in one object")
        result[key] = value
    return result


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{|\[\s*[\[{"\d-])', text))


def unquoted(text: str) -> str:
    """JSON that was dumped twice is one string, which holds the document."""
    if re.match(r'\s*"\s*(\\n|\s)*[{\[]', text):
        with suppress(ValueError):
            return str(json.loads(text))
    return text


def _check_json_limits(text: str, source: object) -> None:
    """Refuse too many values or too deep a nesting, before the parser spends memory on them."""
    if sum(map(text.count, ",[{")) > limits.VALUES:
        raise InputError(f"{source}: more than {limits.VALUES:,} values")
    without_escapes = text.replace("\\\\", "").replace('\\"', "")
    without_strings = re.sub(r'"[^"\n]*"', "", without_escapes)
    depth = 0
    for bracket in re.finditer(r"[][{}]", without_strings):
        depth += 1 if bracket[0] in "[{" else -1
        if depth < 0:  # The parser will say what is wrong.
            return
        if depth > limits.NESTING:
            raise InputError(f"{source}: nested more than {limits.NESTING} deep")


def parse_json(text: str, source: object) -> Any:
    _check_json_limits(text, source)
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except ValueError as error:
        raise InputError(f"{source}: not valid JSON: {error}") from None


def read_json(path: PathLike) -> Any:
    return parse_json(read_text(path), path)


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path, limits.CONFIG_BYTES)
    keys = re.findall(r"(?m)^[^=#\n]*", text)  # Each dot in a key nests one table in another.
    if max(key.count(".") for key in keys) > limits.NESTING:
        raise InputError(f"{path}: nested more than {limits.NESTING} deep")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested more than {limits.NESTING} deep") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def describe_problems(error: ValidationError) -> str:
    """One line that names the first few bad fields and their causes."""
    lines = []
    for problem in error.errors()[:MOST_PROBLEMS_NAMED]:
        field = "".join(
            f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]
        )
        cause = problem["msg"].removeprefix("Value error, ")
        if problem["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
            cause = "unknown key"
        elif not isinstance(problem["input"], dict | list):
            cause += f" (got {problem['input']!r:.60})"
        lines.append(f"{field.lstrip('.')}: {cause}" if field else cause)
    more = error.error_count() - len(lines)
    if more:
        lines.append(f"and {more} more")
    return "; ".join(lines)


def validate(model: type[Model], data: Any, source: object) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{source}: {describe_problems(error)}") from None


def stamp(kind: str, version: int, body: dict[str, Any]) -> dict[str, Any]:
    """A document to store, headed by its format and version."""
    return {"format": f"snake-env/{kind}", "version": version, **body}


def unstamp(data: Any, kind: str, version: int, source: object) -> dict[str, Any]:
    """Check that a stored document is of this format, in `version` or an earlier one, and return
    the rest of it."""
    found = data.get("format") if isinstance(data, dict) else None
    if found != f"snake-env/{kind}":
        raise InputError(f"{source}: format: expected 'snake-env/{kind}', found {found!r}")
    readable = range(1, version + 1)
    if data.get("version") not in [*readable, *map(str, readable)]:
        raise InputError(
            f"{source}: version: this release reads {kind} up to version {version}, "
            f"found {data.get('version')!r}; a newer file needs a newer snake-qubit-env"
        )
    return {key: value for key, value in data.items() if key not in ("format", "version")}


def _unwritable(path: PathLike, error: Exception) -> InputError:
    return InputError(f"{path}: cannot be written: {getattr(error, 'strerror', error)}")


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write whole or not at all: a crash leaves the old file as it was."""
    target = Path(path)
    temporary = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def write_json(path: PathLike, data: Any) -> None:
    write_bytes(path, (json.dumps(data, indent=1, allow_nan=False) + "\n").encode())


def lock_folder(folder: Path) -> BinaryIO:
    """Make a folder if need be, and keep other runs out of it until the result is closed.

    The operating system holds the lock, and drops it when the process ends, however that happens.
    So the empty file that stays behind blocks nothing. The lock is on a file of its own because
    Windows lets nobody else read a file that is locked.
    """
    import filelock  # slow to import, and only a run with a folder needs it

    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / LOCK_FILE).open("ab")
    except OSError as error:
        raise _unwritable(folder, error) from None
    try:
        is_taken = not filelock.lock_descriptor(lock.fileno(), blocking=False)
    except OSError:  # Some network file systems have no locks, and a run must still work on them.
        is_taken = False
    if is_taken:
        lock.close()
        raise InputError(f"{folder}: another run is writing to it")
    return lock


class _FileWithLock(io.FileIO):
    """A file that is open for appending, and that releases a lock when it is closed."""

    def __init__(self, path: Path, lock: BinaryIO) -> None:
        self._lock = lock
        super().__init__(path, "ab")

    def close(self) -> None:
        with self._lock:
            super().close()


def open_alone(path: Path) -> BinaryIO:
    """Open a file for appending, and keep other runs out of its folder until it is closed."""
    lock = lock_folder(path.parent)
    try:
        return _FileWithLock(path, lock)
    except OSError as error:
        lock.close()
        raise _unwritable(path, error) from None


def _is_kept(path: Path) -> bool:
    """False for what a kill in the middle of `write_bytes` leaves behind, and for a lock."""
    return path.name != LOCK_FILE and not re.fullmatch(r"\.[0-9a-f]{32}\.tmp", path.name)


def require_writable(path: Path) -> None:
    """Try the nearest folder that exists, so that a refusal comes before the work, not after."""
    try:
        target = path.absolute()
        folder = next(above for above in target.parents if above.exists() or above.is_symlink())
        missing = [part for part in target.relative_to(folder).parts if part != ".."]
        with tempfile.TemporaryDirectory(dir=folder, prefix=".") as trial:
            probe = Path(trial, *missing)
            probe.parent.mkdir(parents=True, exist_ok=True)
            probe.write_bytes(b"\n")
    except (OSError, ValueError) as error:
        raise _unwritable(path, error) from None


def require_new_folder(path: Path) -> None:
    require_writable(path / "file")
    if path.exists() and (not path.is_dir() or any(map(_is_kept, path.iterdir()))):
        raise InputError(f"{path}: already exists; choose a new folder, so that no run is lost")


def unused_name(path: Path) -> Path:
    """`path`, or the first of `path-2`, `path-3`... that does not exist."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


def shipped(folder: str) -> dict[str, Path]:
    """The TOML files in one folder of configs/, by name."""
    root = Path(str(resources.files("snake_env.configs"))) / folder
    return {path.stem: path for path in sorted(root.glob("*.toml"))}


def find_config(folder: str, name: PathLike) -> Path:
    """A shipped config by name, or the user's own by path."""
    known = shipped(folder)
    if str(name) in known:
        return known[str(name)]
    if Path(name).is_file():
        return Path(name)
    raise InputError(f"{name}: no such file, and not a shipped config ({', '.join(known)})")
