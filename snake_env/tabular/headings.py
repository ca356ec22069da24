"""A column's heading, as labs and papers write it."""

import re
from functools import lru_cache
from typing import NamedTuple

from snake_env.tabular.quantities import UNITS, fold, is_bare

_GREEK = {"omega": "ω", "nu": "ν", "eta": "η", "alpha": "α", "chi": "χ", "pi": "π", "mu": "u"}
_MARKUP = re.compile(
    r"\\(?:math[a-z]+|text[a-z]*|rm|it|bf|si|left|right|times|cdot)\b|</?su[bp]>|\\[,; !]"
)
_TWO_PI = re.compile(
    r"/ ?[({]? ?2 ?\*? ?(?:π|pi)[)}]?|2 ?\*? ?(?:π|pi) ?[×*·x]?(?= ?[kmg]?hz)|/ ?[hħ]\b"
)


class Heading(NamedTuple):
    text: str
    words: tuple[str, ...]  # in lower case, less the unit and any factor of 2π
    unit: str

    @property
    def key(self) -> str:
        return "".join(self.words)

    @property
    def is_word(self) -> bool:
        return bool(self.words) and not is_bare(self.text)

    @classmethod
    @lru_cache(maxsize=4096)
    def of(cls, text: str) -> "Heading":
        plain = _MARKUP.sub(" ", fold(text[:200]))
        plain = re.sub(r"\\([a-z]+)", lambda match: _GREEK.get(match[1], match[1]), plain)
        plain = re.sub(r"(?<![a-z])u[ ${}]+s\b", "us", plain)
        words = re.findall(r"[^\W_]+|%", _TWO_PI.sub(" ", plain))
        unit = words.pop() if words and words[-1] in (*UNITS, "%") else ""
        if unit and words[-1:] == ["in"]:
            words.pop()
        return cls(text, tuple(words), unit)
