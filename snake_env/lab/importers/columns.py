"""Which column of a lab's table holds what."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from statistics import median

from snake_env.support.inputs.errors import InputError, require_choice
from snake_env.support.tabular.finding import Schema
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import FREQUENCY, fold, parse_cell
from snake_env.support.tabular.table import HeadedTable
from snake_env.support.tabular.times import is_time

_F = "(f|freq|frequency)"
PLAIN_NAMES = {
    "first": "(qubit|q)(a|1|i|0)|a|control|from|source|first",
    "second": "(qubit|q)(b|2|j)|b|target|to|second",
    "qubit": "qubit(name|id|label|index)?|name|id|label|q",
    "pair": "(qubit)?pairs?|couplers?(name)?|edge|qubits",
    "max_mhz": f"{_F}?(01)?max(imum)?|max(imum)?{_F}(01)?|sweetspot{_F}",
    "f01_mhz": f"{_F}01|(idle|qubit|parking){_F}|{_F}(idle|q)|idle",
    "f12_mhz": f"{_F}12",
    "frequency": _F,
    "anharmonicity_mhz": "anharm(onicity)?|alpha|α|eta|η|nonlinearity",
    "readout_mhz": f"(readout|resonator|ro){_F}?|{_F}(readout|resonator|res|ro|r)",
    "idle_min_mhz": f"idlemin|minidle|{_F}min|min(imum)?{_F}",
    "idle_max_mhz": "idlemax|maxidle",
    "t1_us": "t1(time)?|relaxationtime",
    "row": "row|y",
    "column": "col(umn)?|x",
    "stray_mhz": "stray(coupling)?|chi|χ|residual(coupling)?",
}
# Papers' symbols. Where a table has a plain name for the same field too, that one counts.
_W, _01 = "(f|freq|frequency|ω|w|omega|ν|nu|e)", "(01|10|ge|eg|0to1|q|qb|qubit)"
_TOP = "(max(imum|imal)?|(upper)?sweetspot|ss|uss)"
_RESONATOR = "(readout|resonator|cavity|res|ro|rr|r)"
RATE_NAMES = (
    "(γ|gamma)(1|10|down)?1?|(t1|relaxation|decay)?rate(γ1|gamma1)?1?|(1|1over|inv(erse)?)t1"
)
SYMBOLS = {
    "qubit": "qubit(no|number|num)|(qb|transmon)(name|id|no|number)?",
    "first": "control(qubit)|qubitcontrol|qb1",
    "second": "target(qubit)|qubittarget|qb2",
    "pair": "(cz|gate|coupled|qubit|twoqubit)pairs?|link|connection",
    "max_mhz": f"{_W}{_01}*{_TOP}{_01}?|{_TOP}{_01}?{_W}{_01}?",
    "f01_mhz": f"{_W}{_01}+(idle)?|{_01}+{_W}|{_W}(idle|park(ing)?)|"
    f"(idle|idling|parking|operating|drive|qubit){_W}{_01}?",
    "f12_mhz": f"{_W}(12|21|ef|fe)|(12|ef){_W}",
    "frequency": "ω|omega|ν|nu",
    "anharmonicity_mhz": "(anharm(onicity)?|anh|alpha|α|eta|η)q?",
    "readout_mhz": f"(readout)?(resonator|cavity|res|rr){_W}|{_W}{_TOP}?{_RESONATOR}{_TOP}?",
    "idle_min_mhz": f"{_W}{_01}*min(imum)?",
    "t1_us": "t1(idle|q)|(relaxation|lifetime)(time)?(t1)?|" + RATE_NAMES,
    "working": "(is)?(working|alive|functional|operational|usable|enabled|ok)|status|state",
    "dead": "(is)?(dead|broken|faulty|disabled|excluded|defective)",
    "notes": "notes?|comments?|remarks?",
}
LABELS = (
    "first",
    "second",
    "qubit",
    "pair",
    "working",
    "dead",
    "notes",
    "time",
    "tunable",
    "fixed",
    "kind",
    "moving",
)
IGNORE = "ignore"
# These play no part in finding a table, and a fault in one of them costs only that column.
OPTIONAL = {
    "t2_us": "t2(e|echo|hahn|spinecho|hahnecho)(time)?|(hahn|spin)?echo(t2)?(time)?",
    "t2_ramsey_us": "t2(star|r|ramsey)?(time)?|ramsey(t2)?(time)?",
    "asymmetry": "(junction|squid)?asymmetry(d)?",
    "zz_mhz": "(static|residual|idle)?(zz|ζ|ξ|zeta|ζzz|ξzz|χzz)(shift|coupling|rate|strength)?",
    "tunable": "(is)?(flux|frequency)?tune?able",
    "fixed": "(is)?fixed(freq(uency)?)?",
    "kind": "(qubit|transmon)?(type|kind)",
    "moving": "(moving|moved|flux(ed)?|pulsed|detuned)qubit|moving|mover",
    "bias": "(flux|dc|z|coil)?(bias|offset|voltage|current)(v|mv|ma|a)?|flux(v|mv|φ0|phi0)?",
}
FIELDS = (*(PLAIN_NAMES | SYMBOLS | OPTIONAL), "time", IGNORE)
ALIASES = {
    "f01": "f01_mhz",
    "f12": "f12_mhz",
    "f_max": "max_mhz",
    "max": "max_mhz",
    "anharmonicity": "anharmonicity_mhz",
    "readout": "readout_mhz",
    "idle_min": "idle_min_mhz",
    "idle_max": "idle_max_mhz",
    "t1": "t1_us",
    "t2": "t2_us",
    "t2_ramsey": "t2_ramsey_us",
    "zz": "zz_mhz",
    "stray": "stray_mhz",
    "qubit_a": "first",
    "qubit_b": "second",
    "status": "working",
}
ADVICE = "say which is which with --column FIELD=HEADING, or --column ignore=HEADING"
_FILLERS = {"qubit", "transmon", "transition", "measured", "mean", "average", "avg", "energy"}
_CORNERS = re.compile(r"(parameters?|param|quantity|property|symbol|description|index|no|device)?")
_NUMBERED = re.compile(r"(?:qubit|qb|q)\d+")
_UNCERTAINTY = r"err(or)?|std(dev)?|stdev|sd|sigma|σ|unc(ertainty)?|δ|delta|d"
_FREQUENCIES = ("max_mhz", "f01_mhz", "f12_mhz", "readout_mhz", "frequency")


def _match(patterns: Mapping[str, str], words: Sequence[str]) -> str | None:
    return next((name for name, p in patterns.items() if re.fullmatch(p, "".join(words))), None)


def _symbol(words: Sequence[str]) -> str | None:
    """Also a description followed by its symbol, such as "Maximum frequency, ω_max"."""

    def either(part: Sequence[str]) -> str | None:
        lean = [word for word in part if word not in _FILLERS]
        tries = (_match(p, w) for w in (part, lean) for p in (PLAIN_NAMES, SYMBOLS) if w)
        return next(filter(None, tries), None)

    if found := either(words):
        return found
    for cut in range(1, min(len(words), 8)):
        said, symbol = either(words[:cut]), either(words[cut:])
        if said and symbol and said not in LABELS and symbol not in ("row", "column"):
            if said == symbol or (symbol == "frequency" and said in _FREQUENCIES):
                return said
            if said in ("frequency", "f01_mhz") and symbol in _FREQUENCIES:
                return symbol
            if said in _FREQUENCIES and symbol == "f01_mhz":
                return said
    return None


@lru_cache(maxsize=4096)
def _field(words: tuple[str, ...]) -> str | None:
    return _match(PLAIN_NAMES, words) or _symbol(words)


def _magnitudes(cells: Sequence[str]) -> list[float]:
    found = filter(None, map(parse_cell, cells))
    return [float(abs(readings[0])) for readings, _ in found if readings and readings[0]]


def _is_fidelity(name: str, heading: Heading, cells: Sequence[str]) -> bool:
    """F_RO and "Readout" are as often a fidelity as a frequency. The cells tell."""
    if name not in _FREQUENCIES or heading.unit in FREQUENCY:
        return False
    if name != "readout_mhz" and not re.match(r"\W*F(?!re|RE|_?(max|MAX))", heading.text):
        return False
    percent = heading.unit == "%" or any("%" in cell for cell in cells)
    values = _magnitudes(cells)
    return percent or (
        bool(values) and (max(values) <= 1 or 40 < min(values) <= max(values) <= 100)
    )


def may_hold_frequencies(heading: Heading, cells: Sequence[str]) -> bool:
    """Whether a column that is not understood could be the qubits' frequencies."""
    values, units = _magnitudes(cells), {found[1] for found in map(parse_cell, cells) if found}
    units = (units | {heading.unit}) - {""}
    if not values or not units <= FREQUENCY.keys() or re.match(r"t[12φ]", heading.key):
        return False
    if units:
        return any(1.5e3 <= median(values) * 10.0 ** FREQUENCY[unit] <= 3e4 for unit in units)
    counted = max(values) < 100 and all(value == int(value) for value in values)
    angular = 1.5e10 <= median(values) <= 7e10
    return not counted and (angular or any(2.5 <= median(values) / 1e3**n <= 9 for n in range(4)))


def optional_column(table: HeadedTable, name: str) -> int | None:
    """The one that the user named, or else the first whose heading fits."""
    fitting = (
        i for i in table.other_columns if re.fullmatch(OPTIONAL[name], table.headings[i].key)
    )
    return table.columns.get(name, next(fitting, None))


def twin_columns(table: HeadedTable, name: str) -> list[int]:
    """The unused columns that hold the same field as the one in use."""
    headings = table.headings
    others = (i for i in table.other_columns if _field(headings[i].words) == name)
    return [i for i in others if not _is_fidelity(name, headings[i], table.texts(i))]


def is_a_resonators(heading: Heading) -> bool:
    return any(re.fullmatch(_RESONATOR, word) for word in heading.words)


def uncertainty_column(table: HeadedTable, column: int) -> int | None:
    """The column beside the others, such as `T1err`, that holds this one's uncertainty."""
    key = re.escape(table.headings[column].key)
    for i in table.other_columns:
        mine = f"{key}({_UNCERTAINTY})|({_UNCERTAINTY}){key}"
        bare = i == column + 1 and re.fullmatch(_UNCERTAINTY, table.headings[i].key)
        if bare or (table.headings[i].text in ("±", "+/-") and i == column + 1):
            return i
        if re.fullmatch(mine, table.headings[i].key):
            return i
    return None


def _is_enough(names: set[str]) -> bool:
    pairs = "pair" in names or {"first", "second"} <= names
    return (
        pairs
        or "frequency" in names
        or ("qubit" in names and len(names - {"first", "second"}) > 1)
        or {"f01_mhz", "t1_us"} <= names
    )


@dataclass(frozen=True)
class LabTables(Schema):
    """`chosen` maps a heading, in lower case, to the field that the user says it holds."""

    patterns: Mapping[str, str] = field(default_factory=dict)
    labels: Sequence[str] = LABELS
    enough: Callable[[set[str]], bool] = field(default=_is_enough)
    advice: str = ADVICE
    chosen: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def told(cls, columns: Mapping[str, str | Sequence[str]]) -> "LabTables":
        chosen: dict[str, str] = {}
        for name, headings in columns.items():
            name = ALIASES.get(name.lower(), name.lower())
            if name not in FIELDS:
                require_choice("column", name, sorted({*ALIASES, *FIELDS} - set(ALIASES.values())))
            for text in [headings] if isinstance(headings, str) else headings:
                if chosen.setdefault(fold(" ".join(text.split())), name) != name:
                    raise InputError(f"--column: {text!r} is given two meanings")
        return cls(chosen=chosen)

    def choice_for(self, heading: Heading) -> str | None:
        """The text that picks this heading: all of it, or all but its unit."""
        if not self.chosen:
            return None
        whole = fold(heading.text)
        if whole in self.chosen:
            return whole
        loosely = (
            text for text in self.chosen if Heading.of(text) == heading._replace(text=text, unit="")
        )
        return next(loosely, None) if heading.key else None

    def less_ignored(self, table: HeadedTable) -> HeadedTable:
        """With no heading on the columns that the user says to ignore."""
        ignored = (self.chosen.get(self.choice_for(h) or "") == IGNORE for h in table.headings)
        pairs = zip(table.headings, ignored, strict=True)
        return replace(table, headings=[h._replace(text="") if out else h for h, out in pairs])

    def field_of(self, heading: Heading) -> str | None:
        return _field(heading.words) if heading.is_word else None

    def fit(self, field: str, cells: Sequence[str]) -> float:
        """Small whole numbers are likelier to be qubits' names than their frequencies, and only
        they are rows and columns. A table with `qubit_b` below `qubit_a` is the other way round."""
        small = all(re.fullmatch(r"\d{0,3}", cell) for cell in cells)
        unlikely = field == "frequency" if small else field in ("row", "column")
        key = Heading.of(cells[0]).key if cells and field == "first" else ""
        turned = not _is_short(key) and bool(re.fullmatch(PLAIN_NAMES["second"], key))
        return super().fit(field, cells) - 0.5 * unlikely - turned

    def identify(self, table: HeadedTable) -> list[tuple[str, int]]:
        ranked = []  # the user's word, then plain names, then symbols
        for i, heading in enumerate(table.headings):
            if (choice := self.choice_for(heading)) is not None:
                ranked.append((0, self.chosen[choice], i))
            elif (name := self.field_of(heading)) and not _is_fidelity(
                name, heading, table.texts(i)
            ):
                ranked.append((1 if _match(PLAIN_NAMES, heading.words) else 2, name, i))
        ranked = _settle_pairs(table, ranked)
        best = {name: rank for rank, name, _ in sorted(ranked, reverse=True)}
        known = [(name, i) for rank, name, i in ranked if rank == best[name] and name != IGNORE]
        wordy = {name: i for name, i in reversed(known) if name in ("working", "dead", "notes")}
        known = [(name, i) for name, i in known if wordy.get(name, i) == i]
        # Beside a frequency that is spelt out, a lone F is a qubit's name.
        lone = {i for name, i in known if name == "frequency" and len(table.headings[i].text) == 1}
        if any(name == "frequency" and i not in lone for name, i in known):
            known = [(name, i) for name, i in known if i not in lone]
        return known + self._corner(table, {name for name, _ in known}, {i for *_, i in ranked})

    def _corner(self, table: HeadedTable, has: set[str], taken: set[int]) -> list[tuple[str, int]]:
        """A first column with no heading of its own names the qubits, or the pairs."""
        cells = table.texts(0)
        if 0 in taken or has & {"qubit", "pair", "first"} or self.fit("qubit", cells) < 1:
            return []
        if is_time(table.headings[0]) and "frequency" in has and len(table.headings[0].key) > 1:
            return []
        numbered = all(parse_cell(cell) for cell in cells)
        if numbered and (has <= {"frequency", "t1_us"} and "frequency" in has):
            return []  # a spectrum with its rows counted
        unique = len(set(cells)) == len(cells) and not numbered
        if not (_CORNERS.fullmatch(table.headings[0].key) or (unique and has)):
            return []
        return [("qubit", 0)]


def _is_short(key: str) -> bool:
    return len(key) == 1 or bool(_NUMBERED.fullmatch(key))


def _settle_pairs(
    table: HeadedTable, ranked: list[tuple[int, str, int]]
) -> list[tuple[int, str, int]]:
    """Q0, Q1, Q2, A and B head a pair's two columns only where there are just two, alike, and
    the table is not about single qubits. Otherwise they are qubits' names."""
    ends = [entry for entry in ranked if entry[0] and entry[1] in ("first", "second")]
    rest = [entry for entry in ranked if entry not in ends]
    keys = [table.headings[i].key for *_, i in ends]
    if not all(map(_is_short, keys)):
        spelt_out = [end for end, key in zip(ends, keys, strict=True) if not _is_short(key)]
        return ranked if len(ends) == 2 else rest + spelt_out
    others = {name for _, name, _ in rest}
    numbered = sum(bool(_NUMBERED.fullmatch(heading.key)) for heading in table.headings)
    alike = len({re.sub(r"\d+|^.$", "", key) for key in keys}) == 1 and len(set(keys)) == 2
    if len(ends) != 2 or numbered > 2 or not alike or others & {"frequency", "qubit"}:
        return ranked if others & {"first", "second"} else rest
    return [*rest, (1, "first", ends[0][2]), (1, "second", ends[1][2])]
