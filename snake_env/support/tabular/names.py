"""Matching the names of qubits and couplers across files."""

import re
import unicodedata
from collections.abc import Iterable

from snake_env.support.inputs.errors import InputError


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
        if self.find(text) is not None or len(text) > 200:
            return None
        pairs = set()
        for whole in {text, re.sub(r"^[(\[](.*)[)\]]$", r"\1", text)}:
            for cut in re.finditer(r" ?(?:<?[-–—]+>?|[:;,/|&+_]) ?| ", whole):
                a, b = (
                    self.find(part.strip("'\""))
                    for part in (whole[: cut.start()], whole[cut.end() :])
                )
                if a is not None and b is not None:
                    pairs.add((a, b))
        if not pairs and (joined := re.fullmatch(r"(?i)(?:cz|c)?[ _]?(q\d+)(q\d+)", text)):
            a, b = map(self.find, joined.groups())
            return (a, b) if a and b else None
        if len(pairs) > 1:
            raise InputError(f"{text!r} splits into two qubits in more than one way")
        return pairs.pop() if pairs else None
