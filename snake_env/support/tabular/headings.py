"""A column's heading, as labs and papers write it."""

import re
from functools import lru_cache
from typing import NamedTuple

from snake_env.support.tabular.quantities import UNITS, fold, is_bare

MOST_CHARACTERS = 200  # of a heading that are read, so that the patterns stay quick
_GREEK = {
    "omega": "ω",
    "nu": "ν",
    "eta": "η",
    "alpha": "α",
    "chi": "χ",
    "gamma": "γ",
    "pi": "π",
    "mu": "u",
}
# LaTeX, reStructuredText and HTML that only set the type.
_MARKUP = re.compile(
    r"\\(?:math[a-z]+|text[a-z]*|rm|it|bf|si|left|right|times|cdot)\b|:math:|</?su[bp]>|\\[,; !]"
)
# Such as /2π, 2π×GHz and /h, which leave an ordinary frequency.
_TWO_PI = re.compile(
    r"/ ?[({]? ?2 ?\*? ?(?:π|pi)[)}]?|2 ?\*? ?(?:π|pi) ?[×*·x]?(?= ?[kmg]?hz)|/ ?[hħ]\b"
)
# Such as (1/us) and ms^-1. With no bracket, T1/us is a time in microseconds.
_PER_TIME = re.compile(
    r"(?:(?:[(\[]| in) ?1? ?/ ?|(?<![a-z])(?:per|inv)[ _]?)([mun]?s)[)\] ]*$"
    r"|(?<![a-z])([mun]?s)[ ${}^*(]*-1[)\]}$ ]*$"
)


def _without_markup(text: str) -> str:
    plain = _MARKUP.sub(" ", fold(text[:MOST_CHARACTERS]))
    plain = re.sub(r"\\([a-z]+)", lambda command: _GREEK.get(command[1], command[1]), plain)
    return re.sub(r"(?<![a-z])u[ ${}]+s\b", "us", plain)  # what is left of $\mu$s


def _words(plain: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", _TWO_PI.sub(" ", plain))


class Heading(NamedTuple):
    text: str
    words: tuple[str, ...]  # in lower case, less the unit and any factor of 2π
    unit: str

    @property
    def key(self) -> str:
        """What patterns are matched against: `Qubit frequency (GHz)` gives `qubitfrequency`."""
        return "".join(self.words)

    @property
    def is_over_two_pi(self) -> bool:
        return bool(re.search(r"2 ?\*? ?\\?(π|pi)", fold(self.text[:MOST_CHARACTERS])))

    @property
    def is_word(self) -> bool:
        return bool(self.words) and not is_bare(self.text)

    @classmethod
    @lru_cache(maxsize=4096)
    def of(cls, text: str) -> "Heading":
        plain = _without_markup(text)
        if per_time := _PER_TIME.search(plain):
            words = _words(plain[: per_time.start()])
            unit = f"/{per_time[1] or per_time[2]}"
        else:
            words = _words(plain)
            ends_in_unit = words and words[-1] in (*UNITS, "%")
            unit = words.pop() if ends_in_unit else ""
        if unit and words[-1:] == ["in"]:
            words.pop()
        return cls(text, tuple(words), unit)
