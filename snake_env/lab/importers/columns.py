"""Which column of a lab's table holds what.

Patterns match a heading's key, which is its words run together, in lower case and with no unit.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from statistics import median
from typing import NamedTuple

from snake_env.support.inputs.errors import InputError, require_choice
from snake_env.support.tabular.finding import Schema
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import FREQUENCY, fold, magnitudes, parse_cell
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
_W = "(f|freq|frequency|ω|w|omega|ν|nu|e)"
_01 = "(01|10|ge|eg|0to1|q|qb|qubit)"
_TOP = "(max(imum|imal)?|(upper)?sweetspot|ss|uss)"
_RESONATOR = "(readout|resonator|cavity|res|ro|rr|r)"
RATE_NAMES = (
    "(γ|gamma)(1|10|down)?1?|(t1|relaxation|decay)?rate(γ1|gamma1)?1?|(1|1over|inv(erse)?)t1"
)
SYMBOLS = {
    "qubit": "qubit(no|number|num)|qid|(qb|transmon)(name|id|no|number)?",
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
# The fields that hold names or words. The rest hold numbers.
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
_BENCHMARK = "(1q|2q|sq|(single|one|two)qubit|gate|cz|i?rb|xeb|sqrb|czxeb|cycle|average|avg)*"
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
    "error": f"{_BENCHMARK}(error(rate)?|infidelity)(pergate|percycle|i?rb|xeb)?",
    "fidelity": f"{_BENCHMARK}fidelity(i?rb|xeb)?",
}
FIELDS = (*(PLAIN_NAMES | SYMBOLS | OPTIONAL), "time", IGNORE)
# What `--column` calls the fields.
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
# Words that a heading means the same without.
_FILLERS = {"qubit", "transmon", "transition", "measured", "mean", "average", "avg", "energy"}
# What may stand above a first column of names.
_CORNERS = re.compile(r"(parameters?|param|quantity|property|symbol|description|index|no|device)?")
_NUMBERED = re.compile(r"(?:qubit|qb|q)\d+")
_UNCERTAINTY = r"err(or)?|std(dev)?|stdev|sd|sigma|σ|unc(ertainty)?|δ|delta|d"
_FREQUENCIES = ("max_mhz", "f01_mhz", "f12_mhz", "readout_mhz", "frequency")
_ENDS = ("first", "second")  # of a pair
_REMARKS = ("working", "dead", "notes")
_MOST_DESCRIPTION_WORDS = 7
# Of several columns that look like one field, the one with the lowest rank counts.
_USERS_CHOICE, _PLAIN_NAME, _SYMBOL = range(3)
# Chosen: where the median of a column lies if that may hold qubits' frequencies.
_STATED_MHZ = (1.5e3, 3e4)  # with a unit
_UNSTATED_GHZ = (2.5, 9)  # with none, times any power of 1,000 up to hertz
_ANGULAR_PER_S = (1.5e10, 7e10)


class _Candidate(NamedTuple):
    """A column that looks like a field."""

    rank: int
    field: str
    column: int


def _match(patterns: Mapping[str, str], words: Sequence[str]) -> str | None:
    key = "".join(words)
    return next((name for name, pattern in patterns.items() if re.fullmatch(pattern, key)), None)


def _name_or_symbol(words: Sequence[str]) -> str | None:
    """The field that these words stand for, as they are or without their fillers."""
    essential = [word for word in words if word not in _FILLERS]
    for attempt in (words, essential):
        if attempt and (name := _match(PLAIN_NAMES, attempt) or _match(SYMBOLS, attempt)):
            return name
    return None


def _combined(described: str, symbol: str) -> str | None:
    """The field that a description and its symbol give together: the more specific of the two."""
    if described in LABELS or symbol in ("row", "column"):
        return None
    if described == symbol:
        return described
    if described not in _FREQUENCIES or symbol not in _FREQUENCIES:
        return None
    if symbol == "frequency":
        return described
    if described in ("frequency", "f01_mhz"):
        return symbol
    if symbol == "f01_mhz":
        return described
    return None


@lru_cache(maxsize=4096)
def _field(words: tuple[str, ...]) -> str | None:
    """From a name, a symbol, or a description and then a symbol: "Maximum frequency, ω_max"."""
    if name := _name_or_symbol(words):
        return name
    for cut in range(1, min(len(words), _MOST_DESCRIPTION_WORDS + 1)):
        described = _name_or_symbol(words[:cut])
        symbol = _name_or_symbol(words[cut:])
        if described and symbol and (name := _combined(described, symbol)):
            return name
    return None


def _is_fidelity(name: str, heading: Heading, cells: Sequence[str]) -> bool:
    """F_RO and "Readout" are as often a fidelity as a frequency. The cells tell."""
    if name not in _FREQUENCIES or heading.unit in FREQUENCY:
        return False
    has_capital_f = re.match(r"\W*F(?!re|RE|_?(max|MAX))", heading.text)
    if name != "readout_mhz" and not has_capital_f:
        return False
    if heading.unit == "%" or any("%" in cell for cell in cells):
        return True
    values = magnitudes(cells)
    if not values:
        return False
    are_fractions = max(values) <= 1
    are_percentages = 40 < min(values) <= max(values) <= 100
    return are_fractions or are_percentages


def _within(value: float, bounds: tuple[float, float]) -> bool:
    low, high = bounds
    return low <= value <= high


def may_hold_frequencies(heading: Heading, cells: Sequence[str]) -> bool:
    """Whether a column that is not understood could be the qubits' frequencies."""
    values = magnitudes(cells)
    cell_units = {unit for _, unit in filter(None, map(parse_cell, cells))}
    units = (cell_units | {heading.unit}) - {""}
    is_a_lifetime = re.match(r"t[12φ]", heading.key)
    if not values or is_a_lifetime or not units <= FREQUENCY.keys():
        return False
    typical = median(values)
    if units:
        return any(_within(typical * 10.0 ** FREQUENCY[unit], _STATED_MHZ) for unit in units)
    are_counts = max(values) < 100 and all(value == int(value) for value in values)
    if are_counts:
        return False
    is_angular = _within(typical, _ANGULAR_PER_S)
    return is_angular or any(_within(typical / 1e3**n, _UNSTATED_GHZ) for n in range(4))


def optional_column(table: HeadedTable, name: str) -> int | None:
    """The one that the user named, or else the first whose heading fits."""
    if name in table.columns:
        return table.columns[name]
    for column in table.other_columns:
        if re.fullmatch(OPTIONAL[name], table.headings[column].key):
            return column
    return None


def frequency_column(table: HeadedTable) -> int:
    """Of a spectrum or a flux curve, which may head its frequencies either way."""
    return table.columns["frequency" if "frequency" in table.columns else "f01_mhz"]


def twin_columns(table: HeadedTable, name: str) -> list[int]:
    """The unused columns that hold the same field as the one in use."""
    headings = table.headings
    others = (i for i in table.other_columns if _field(headings[i].words) == name)
    return [i for i in others if not _is_fidelity(name, headings[i], table.texts(i))]


def is_a_resonators(heading: Heading) -> bool:
    return any(re.fullmatch(_RESONATOR, word) for word in heading.words)


def uncertainty_column(table: HeadedTable, column: int) -> int | None:
    """The one that holds this column's uncertainty: `T1err` anywhere, or `err` right beside it."""
    key = re.escape(table.headings[column].key)
    names_this_column = f"{key}({_UNCERTAINTY})|({_UNCERTAINTY}){key}"
    for other in table.other_columns:
        heading = table.headings[other]
        is_unnamed = heading.text in ("±", "+/-") or re.fullmatch(_UNCERTAINTY, heading.key)
        if (is_unnamed and other == column + 1) or re.fullmatch(names_this_column, heading.key):
            return other
    return None


def _is_enough(fields: set[str]) -> bool:
    of_couplers = "pair" in fields or fields.issuperset(_ENDS)
    of_spectra = "frequency" in fields or fields >= {"f01_mhz", "t1_us"}
    of_qubits = "qubit" in fields and len(fields.difference(_ENDS)) > 1
    return of_couplers or of_spectra or of_qubits


def _is_short(key: str) -> bool:
    """Whether a heading such as `A` or `Q1` could as well be a qubit's name."""
    return len(key) == 1 or bool(_NUMBERED.fullmatch(key))


def _settle_pairs(table: HeadedTable, candidates: list[_Candidate]) -> list[_Candidate]:
    """Q0, Q1, Q2, A and B head a pair's two columns only where there are just two, alike, and
    the table is not about single qubits. Otherwise they are qubits' names."""
    ends = [each for each in candidates if each.field in _ENDS and each.rank != _USERS_CHOICE]
    rest = [each for each in candidates if each not in ends]
    keys = [table.headings[end.column].key for end in ends]
    spelt_out = [end for end, key in zip(ends, keys, strict=True) if not _is_short(key)]
    if spelt_out:
        return candidates if len(ends) == 2 else rest + spelt_out

    other_fields = {each.field for each in rest}
    numbered = sum(bool(_NUMBERED.fullmatch(heading.key)) for heading in table.headings)
    stems = {re.sub(r"\d+|^.$", "", key) for key in keys}
    are_two_alike = len(ends) == len(set(keys)) == 2 and len(stems) == 1
    if are_two_alike and numbered <= 2 and other_fields.isdisjoint({"frequency", "qubit"}):
        first = _Candidate(_PLAIN_NAME, "first", ends[0].column)
        second = _Candidate(_PLAIN_NAME, "second", ends[1].column)
        return [*rest, first, second]
    user_named_an_end = not other_fields.isdisjoint(_ENDS)
    return candidates if user_named_an_end else rest


def _best_ranked(candidates: list[_Candidate]) -> list[tuple[str, int]]:
    """(field, column) for each field's best candidates. A tie is left for the caller to refuse,
    except between remarks, of which the first counts."""
    known = []
    seen = set()
    best_rank = {name: rank for rank, name, _ in sorted(candidates, reverse=True)}
    for rank, name, column in candidates:
        is_further_remark = name in _REMARKS and name in seen
        if rank == best_rank[name] and name != IGNORE and not is_further_remark:
            known.append((name, column))
            seen.add(name)
    return known


def _less_qubit_named_f(table: HeadedTable, known: list[tuple[str, int]]) -> list[tuple[str, int]]:
    """Beside a frequency that is spelt out, a lone F is a qubit's name."""
    frequencies = {column for name, column in known if name == "frequency"}
    lone = {column for column in frequencies if len(table.headings[column].text) == 1}
    if lone == frequencies:
        return known
    return [(name, column) for name, column in known if column not in lone]


@dataclass(frozen=True)
class LabTables(Schema):
    """`choices` maps a heading, in lower case, to the field that the user says it holds."""

    patterns: Mapping[str, str] = field(default_factory=dict)
    labels: Sequence[str] = LABELS
    enough: Callable[[set[str]], bool] = field(default=_is_enough)
    advice: str = ADVICE
    choices: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def with_choices(cls, columns: Mapping[str, str | Sequence[str]]) -> "LabTables":
        """From the `columns` of `import_processor`."""
        choices: dict[str, str] = {}
        for name, headings in columns.items():
            name = ALIASES.get(name.lower(), name.lower())
            if name not in FIELDS:
                require_choice("column", name, sorted({*ALIASES, *FIELDS} - set(ALIASES.values())))
            if isinstance(headings, str):
                headings = [headings]
            for text in headings:
                tidied = fold(" ".join(text.split()))
                if choices.setdefault(tidied, name) != name:
                    raise InputError(f"--column: {text!r} is given two meanings")
        return cls(choices=choices)

    def choice_for(self, heading: Heading) -> str | None:
        """The user's text that picks this heading: all of it, or all but its unit."""
        if not self.choices:
            return None
        whole = fold(heading.text)
        if whole in self.choices:
            return whole
        for text in self.choices:
            chosen = Heading.of(text)
            if heading.key and chosen.words == heading.words and not chosen.unit:
                return text
        return None

    def _chosen_field(self, heading: Heading) -> str | None:
        choice = self.choice_for(heading)
        return None if choice is None else self.choices[choice]

    def less_ignored(self, table: HeadedTable) -> HeadedTable:
        """With no heading on the columns that the user says to ignore."""
        headings = [
            heading._replace(text="") if self._chosen_field(heading) == IGNORE else heading
            for heading in table.headings
        ]
        return replace(table, headings=headings)

    def field_of(self, heading: Heading) -> str | None:
        return _field(heading.words) if heading.is_word else None

    def plausibility(self, field: str, cells: Sequence[str]) -> float:
        """Small whole numbers are likelier to be qubits' names than their frequencies, and only
        they are rows and columns. A table with `qubit_b` below `qubit_a` is the other way round."""
        score = super().plausibility(field, cells)
        are_small = all(re.fullmatch(r"\d{0,3}", cell) for cell in cells)
        if field == "frequency" and are_small:
            score -= 0.5
        if field in ("row", "column") and not are_small:
            score -= 0.5
        if field == "first" and cells:
            below = Heading.of(cells[0]).key
            if not _is_short(below) and re.fullmatch(PLAIN_NAMES["second"], below):
                score -= 1
        return score

    def identify(self, table: HeadedTable) -> list[tuple[str, int]]:
        candidates = _settle_pairs(table, self._candidates(table))
        known = _less_qubit_named_f(table, _best_ranked(candidates))
        first_is_taken = any(each.column == 0 for each in candidates)
        if not first_is_taken and self._first_column_names(table, {name for name, _ in known}):
            known.append(("qubit", 0))
        return known

    def _candidates(self, table: HeadedTable) -> list[_Candidate]:
        candidates = []
        for column, heading in enumerate(table.headings):
            if chosen := self._chosen_field(heading):
                candidates.append(_Candidate(_USERS_CHOICE, chosen, column))
                continue
            name = self.field_of(heading)
            if name and not _is_fidelity(name, heading, table.texts(column)):
                rank = _PLAIN_NAME if _match(PLAIN_NAMES, heading.words) else _SYMBOL
                candidates.append(_Candidate(rank, name, column))
        return candidates

    def _first_column_names(self, table: HeadedTable, fields: set[str]) -> bool:
        """Whether a first column whose heading we do not know names the qubits, or the pairs."""
        heading = table.headings[0]
        cells = table.texts(0)
        if fields & {"qubit", "pair", "first"} or self.plausibility("qubit", cells) < 1:
            return False
        are_numbers = all(parse_cell(cell) for cell in cells)
        if "frequency" in fields:
            dates_a_spectrum = is_time(heading) and len(heading.key) > 1
            counts_a_spectrums_rows = are_numbers and fields <= {"frequency", "t1_us"}
            if dates_a_spectrum or counts_a_spectrums_rows:
                return False
        if _CORNERS.fullmatch(heading.key):
            return True
        are_distinct = len(set(cells)) == len(cells)
        return bool(fields) and are_distinct and not are_numbers
