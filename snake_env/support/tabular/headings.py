"""A column's heading, as labs and papers write it."""

import re
from functools import lru_cache
from typing import NamedTuple

from snake_env.support.tabular.quantities import UNITS, fold, is_bare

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
_MARKUP = re.compile(
    r"\\(?:math[a-z]+|text[a-z]*|rm|it|bf|si|left|right|times|cdot)\b|:math:|</?su[bp]>|\\[,; !]"
)
_TWO_PI = re.compile(
    r"/ ?[({]? ?2 ?\*? ?(?:π|pi)[)}]?|2 ?\*? ?(?:π|pi) ?[×*·x]?(?= ?[kmg]?hz)|/ ?[hħ]\b"
)
# Such as (1/us) and ms^-1. With no bracket, T1/us is a time in microseconds.
_PER_TIME = re.compile(
    r"(?:(?:[(\[]| in) ?1? ?/ ?|(?<![a-z])(?:per|inv)[ _]?)([mun]?s)[)\] ]*$"
    r"|(?<![a-z])([mun]?s)[ ${}^*(]*-1[)\]}$ ]*$"
)


class Heading(NamedTuple):
    text: str
    words: tuple[str, ...]  # in lower case, less the unit and any factor of 2π
    unit: str

    @property
    def key(self) -> str:
        return "".join(self.words)

    @property
    def is_over_two_pi(self) -> bool:
        return bool(re.search(r"2 ?\*? ?\\?(π|pi)", fold(self.text[:200])))

    @property
    def is_word(self) -> bool:
        return bool(self.words) and not is_bare(self.text)

    @classmethod
    @lru_cache(maxsize=4096)
    def of(cls, text: str) -> "Heading":
        plain = _MARKUP.sub(" ", fold(text[:200]))
        plain = re.sub(r"\\([a-z]+)", lambda match: _GREEK.get(match[1], match[1]), plain)
        plain = re.sub(r"(?<![a-z])u[ ${}]+s\b", "us", plain)
        per = _PER_TIME.search(plain)
        words = re.findall(r"[^\W_]+|%", _TWO_PI.sub(" ", plain[: per.start()] if per else plain))
        unit = f"/{per[1] or per[2]}" if per else ""
        if not per and words and words[-1] in (*UNITS, "%"):
            unit = words.pop()
        if unit and words[-1:] == ["in"]:
            words.pop()
        return cls(text, tuple(words), unit)
