"""Matching the names of qubits and couplers across files."""

import re
import unicodedata
from collections.abc import Iterable

from snake_env.support.inputs.errors import InputError

MOST_PAIR_CHARACTERS = 200
_SEPARATOR = re.compile(r" ?(?:<?[-–—]+>?|[:;,/|&+_]) ?| ")
_RUN_TOGETHER = re.compile(r"(?i)(?:cz|c)?[ _]?(q\d+)(q\d+)")  # such as CZ_q1q2


def loose(name: str) -> str:
    """`Q3_4`, `q(3, 4)` and `3_4` are one qubit, and so are `q1`, `1` and a spreadsheet's `1.0`."""
    plain = re.sub(r"[${}]", "", unicodedata.normalize("NFKC", name).casefold().strip())
    key = re.sub(r"^(?:qubit|qb|q)[ _]?(?=[(\d])", "", plain)
    key = re.sub(r"^\((-?\d+), ?(-?\d+)\)$", r"\1_\2", key)
    return re.sub(r"^0*(\d+?)(?:\.0)?$", r"\1", key)


class Names:
    """Finds a qubit by its name, or by a spelling that fits just one."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.exact: set[str] = set()
        self.by_key: dict[str, list[str]] = {}
        for name in names:
            self.add(name)

    def add(self, name: str) -> str:
        self.exact.add(name)
        self.by_key.setdefault(loose(name), []).append(name)
        return name

    def find(self, text: str) -> str | None:
        if text in self.exact:
            return text
        found = self.by_key.get(loose(text), [])
        if len(found) > 1:
            raise InputError(f"{text!r} could be qubit {found[0]!r} or {found[1]!r}")
        return found[0] if found else None

    def find_pair(self, text: str) -> tuple[str, str] | None:
        """Such as `A1-A2`, `q3_4:q3_5` or `(0, 1)`."""
        if self.find(text) is not None or len(text) > MOST_PAIR_CHARACTERS:
            return None
        unbracketed = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text)
        pairs = self._splits(text)
        if unbracketed != text:
            pairs |= self._splits(unbracketed)
        if len(pairs) > 1:
            raise InputError(f"{text!r} splits into two qubits in more than one way")
        if pairs:
            return pairs.pop()
        if run_together := _RUN_TOGETHER.fullmatch(text):
            first, second = map(self.find, run_together.groups())
            if first and second:
                return first, second
        return None

    def _splits(self, text: str) -> set[tuple[str, str]]:
        """Each way to cut the text at a separator that leaves a qubit on both sides."""
        pairs = set()
        for separator in _SEPARATOR.finditer(text):
            first = self.find(text[: separator.start()].strip("'\""))
            second = self.find(text[separator.end() :].strip("'\""))
            if first is not None and second is not None:
                pairs.add((first, second))
        return pairs
