"""Numbers with units, as people type them."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from statistics import median

from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Floats

# Powers of ten to MHz, and to µs.
FREQUENCY = {"hz": -6, "khz": -3, "mhz": 0, "ghz": 3}
TIME = {
    "s": 6,
    "sec": 6,
    "seconds": 6,
    "ms": 3,
    "us": 0,
    "usec": 0,
    "micros": 0,
    "microseconds": 0,
    "ns": -3,
}
UNITS = FREQUENCY | TIME
_MISSING = {
    "",
    "-",
    "–",
    "—",
    "?",
    "nan",
    "null",
    "none",
    "na",
    "n/a",
    "n.a.",
    "--",
    "---",
    "...",
    "…",
    "#n/a",
    "#num!",
}
_NUMBER = r"[+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:e[+-]?\d{1,3})?"
_CELL = re.compile(
    rf"\(?({_NUMBER}) ?([a-z%]*) ?(?:(?:±|\+/?-) ?{_NUMBER}|\([\d.,]+\))?\)? ?([a-z%]*)"
)
# Nearly every cell of a long table is such a number, and needs none of the care that the rest do.
is_bare = re.compile(r"[+-]?[0-9]{1,40}(?:\.[0-9]{0,40})?(?:[eE][+-]?[0-9]{1,3})?").fullmatch
MOST_TO_INFER_FROM = 2_000  # cells


def fold(text: str) -> str:
    """Lower case, with one spelling of µ, minus, subscripts and spaces."""
    return unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("−", "-")


@dataclass(frozen=True)
class Quantity:
    units: Mapping[str, int]
    usual: tuple[float, float]  # narrow enough that a column's median shows its unit
    possible: tuple[float, float]

    def holds(self, values: Floats) -> Bools:
        return (values >= self.possible[0]) & (values <= self.possible[1])


QUBIT_FREQUENCY = Quantity(FREQUENCY, (1e3, 3e4), (1e3, 3e4))
ANHARMONICITY = Quantity(FREQUENCY, (20, 2e3), (40, 800))  # a transmon's is a few hundred MHz
STRAY = Quantity(FREQUENCY, (0.01, 9.99), (1e-9, 1e3))
LIFETIME = Quantity(TIME, (1, 999), (0.02, 5e3))
RATE = Quantity(
    {"/us": 0, "/ms": -3, "/s": -6, "/ns": 3, "mhz": 0, "khz": -3, "hz": -6}, (1e-3, 1), (2e-4, 50)
)
PROBABILITY = Quantity({"": 0, "%": -2}, (0, 1), (0, 1))
PLAIN = Quantity({"": 0}, (0, math.inf), (0, math.inf))


def _readings(number: str) -> list[Decimal]:
    """Both readings of `5,123`, the decimal one first; the one reading of anything else."""
    number = re.sub(r"[' ]", "", number)
    if "," in number and "." in number:
        grouping = "," if number.rfind(",") < number.rfind(".") else "."
        number = number.replace(grouping, "")
    elif re.fullmatch(r"[+-]?\d{1,3}([.,]\d{3}){2,}", number):
        number = re.sub(r"[.,]", "", number)
    elif re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", number):
        return [Decimal(number.replace(",", ".")), Decimal(number.replace(",", ""))]
    return [Decimal(number.replace(",", "."))]


def parse_cell(text: str) -> tuple[list[Decimal], str] | None:
    """A cell's possible readings (none if missing) and its own unit. None if it is no number."""
    if is_bare(text):
        return [Decimal(text)], ""
    if (folded := fold(text)) in _MISSING:
        return [], ""
    match = _CELL.fullmatch(folded) if len(folded) < 100 else None
    try:
        return (_readings(match[1]), match[2] or match[3]) if match else None
    except ArithmeticError:
        return None


def _relative_uncertainty(text: str) -> float:
    folded = fold(text)
    if not (found := parse_cell(text)) or not found[0] or not (value := abs(found[0][0])):
        return 0.0
    if stated := re.search(rf"(?:±|\+/?-) ?({_NUMBER})\)? ?([a-z%]*)", folded):
        spread = abs(_readings(stated[1].strip())[0])
        if stated[2] == "%" and found[1] != "%":
            return float(spread / 100)
        return float(
            spread.scaleb(UNITS.get(stated[2] or found[1], 0) - UNITS.get(found[1], 0)) / value
        )
    if digits := re.search(r"(?<=[\d ])\(([\d.,]+)\)", folded):
        last = 0 if re.search("[.,]", digits[1]) else int(value.as_tuple().exponent)
        return float(_readings(digits[1])[0].scaleb(last) / value)
    return 0.0


def relative_uncertainty(text: str) -> float:
    """Of a cell such as `14 ± 2` or `14.0(20)`; 0 if it states none that can be read."""
    try:
        return 0.0 if is_bare(text) else _relative_uncertainty(text)
    except ArithmeticError:
        return 0.0


def infer_unit(cells: Sequence[str], quantity: Quantity) -> str | None:
    """The one unit in which the column's median is a usual value."""
    distinct = list(dict.fromkeys(cells)) if len(cells) > MOST_TO_INFER_FROM else cells
    parsed = filter(None, map(parse_cell, distinct[:: 1 + len(distinct) // MOST_TO_INFER_FROM]))
    values = [
        float(abs(readings[0])) for readings, own in parsed if readings and readings[0] and not own
    ]
    if not values:
        return next(iter(quantity.units))
    low, high = quantity.usual
    return next(
        (u for u, power in quantity.units.items() if low <= median(values) * 10.0**power <= high),
        None,
    )


def read_column(
    cells: Sequence[str], unit: str, quantity: Quantity, places: Sequence[str], name: str
) -> list[float]:
    """In MHz or µs, with NaN for a missing cell. `places` say where each cell is, for messages."""
    distinct, power = dict.fromkeys(cells), quantity.units[unit]
    values = {
        cell: float(Decimal(cell).scaleb(power) if power else cell)
        for cell in filter(is_bare, distinct)
    }
    parsed = {cell: parse_cell(cell) for cell in distinct if cell not in values}
    decimal_commas = any(p and len(p[0]) == 1 and re.search(r",\d*$", c) for c, p in parsed.items())

    def refusal(cell: str, cause: str) -> InputError:
        return InputError(f"{places[cells.index(cell)]}: {name}: {cause}")

    for cell, found in parsed.items():
        if found is None or (found[1] and found[1] not in quantity.units):
            raise refusal(cell, f"{cell!r:.60} is not a number with a fitting unit")
        readings = [float(x.scaleb(quantity.units[found[1] or unit])) for x in found[0]]
        possible = [x for x in readings if quantity.possible[0] <= abs(x) <= quantity.possible[1]]
        if len(possible) > 1 and not decimal_commas:
            raise refusal(cell, f"the comma in {cell!r} may be decimal or thousands; use a point")
        values[cell] = [*possible, *readings, math.nan][0]
    return [values[cell] for cell in cells]
