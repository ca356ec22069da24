"""Numbers with units, as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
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
# A number, its unit, an uncertainty such as ± 2 or (20), and the unit if it comes after that.
_CELL = re.compile(
    rf"\(?({_NUMBER}) ?([a-z%]*) ?(?:(?:±|\+/?-) ?{_NUMBER}|\([\d.,]+\))?\)? ?([a-z%]*)"
)
# Nearly every cell of a long table is such a number, and needs none of the care that the rest do.
is_bare = re.compile(r"[+-]?[0-9]{1,40}(?:\.[0-9]{0,40})?(?:[eE][+-]?[0-9]{1,3})?").fullmatch
MOST_TO_INFER_FROM = 2_000  # cells
MOST_NUMBER_CHARACTERS = 100


def fold(text: str) -> str:
    """Lower case, with one spelling of µ, minus, subscripts and spaces."""
    return unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("−", "-")


@dataclass(frozen=True)
class Quantity:
    """What a column may hold. Both ranges are chosen, and are in MHz, µs or 1/µs."""

    units: Mapping[str, int]  # each with the power of ten that converts from it
    usual: tuple[float, float]  # narrow enough that a column's median shows its unit
    possible: tuple[float, float]  # anything outside is a mistake or a failed fit

    def holds(self, values: Floats) -> Bools:
        low, high = self.possible
        return (values >= low) & (values <= high)


QUBIT_FREQUENCY = Quantity(FREQUENCY, usual=(1e3, 3e4), possible=(1e3, 3e4))
ANHARMONICITY = Quantity(FREQUENCY, usual=(20, 2e3), possible=(40, 800))
STRAY = Quantity(FREQUENCY, usual=(0.01, 9.99), possible=(1e-9, 1e3))
LIFETIME = Quantity(TIME, usual=(1, 999), possible=(0.02, 5e3))
RATE = Quantity(
    {"/us": 0, "/ms": -3, "/s": -6, "/ns": 3, "mhz": 0, "khz": -3, "hz": -6},
    usual=(1e-3, 1),
    possible=(2e-4, 50),
)
PROBABILITY = Quantity({"": 0, "%": -2}, usual=(0, 1), possible=(0, 1))
PLAIN = Quantity({"": 0}, usual=(0, math.inf), possible=(0, math.inf))


def _interpretations(number: str) -> list[Decimal]:
    """The values that this may mean. `5,123` has two, with the decimal one first."""
    number = re.sub(r"[' ]", "", number)
    if "," in number and "." in number:  # The later one is the decimal sign.
        grouping = "," if number.rfind(",") < number.rfind(".") else "."
        number = number.replace(grouping, "")
    elif re.fullmatch(r"[+-]?\d{1,3}([.,]\d{3}){2,}", number):  # such as 5.250.000
        number = re.sub(r"[.,]", "", number)
    elif re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", number):
        return [Decimal(number.replace(",", ".")), Decimal(number.replace(",", ""))]
    return [Decimal(number.replace(",", "."))]


def parse_cell(text: str) -> tuple[list[Decimal], str] | None:
    """A cell's possible values (none if missing) and its own unit. None if it is no number."""
    if is_bare(text):
        return [Decimal(text)], ""
    folded = fold(text)
    if folded in _MISSING:
        return [], ""
    if len(folded) >= MOST_NUMBER_CHARACTERS:
        return None
    match = _CELL.fullmatch(folded)
    if match is None:
        return None
    number, unit_before, unit_after = match.groups()
    try:
        return _interpretations(number), unit_before or unit_after
    except ArithmeticError:
        return None


def _value_and_unit(text: str) -> tuple[Decimal | None, str]:
    """A cell's likeliest value, or None if it has none, and its own unit."""
    values, unit = parse_cell(text) or ([], "")
    return (values[0] if values else None), unit


def is_missing(text: str) -> bool:
    return parse_cell(text) == ([], "")


def holds_number(text: str) -> bool:
    value, _ = _value_and_unit(text)
    return value is not None


def magnitudes(cells: Iterable[str]) -> list[float]:
    """The absolute value in each cell that holds a number other than zero, whatever its unit."""
    return [float(abs(value)) for value, _ in map(_value_and_unit, cells) if value]


def _relative_uncertainty(text: str) -> float:
    value, unit = _value_and_unit(text)
    if not value:
        return 0.0
    value = abs(value)
    folded = fold(text)
    if plus_minus := re.search(rf"(?:±|\+/?-) ?({_NUMBER})\)? ?([a-z%]*)", folded):
        uncertainty = abs(_interpretations(plus_minus[1].strip())[0])
        its_unit = plus_minus[2] or unit
        if its_unit == "%" and unit != "%":
            return float(uncertainty / 100)
        power = UNITS.get(its_unit, 0) - UNITS.get(unit, 0)
        return float(uncertainty.scaleb(power) / value)
    if bracketed := re.search(r"(?<=[\d ])\(([\d.,]+)\)", folded):
        # With no decimal sign of their own, the digits in brackets count in the value's last place.
        digits = bracketed[1]
        power = 0 if re.search("[.,]", digits) else int(value.as_tuple().exponent)
        return float(_interpretations(digits)[0].scaleb(power) / value)
    return 0.0


def relative_uncertainty(text: str) -> float:
    """Of a cell such as `14 ± 2` or `14.0(20)`; 0 if it states none that can be read."""
    try:
        return 0.0 if is_bare(text) else _relative_uncertainty(text)
    except ArithmeticError:
        return 0.0


def infer_unit(cells: Sequence[str], quantity: Quantity) -> str | None:
    """The one unit in which the column's median is a usual value. If every cell has a unit of its
    own, any will do."""
    if len(cells) > MOST_TO_INFER_FROM:
        cells = list(dict.fromkeys(cells))
    stride = 1 + len(cells) // MOST_TO_INFER_FROM
    sample = map(_value_and_unit, cells[::stride])
    values = [float(abs(value)) for value, own_unit in sample if value and not own_unit]
    if not values:
        return next(iter(quantity.units))
    typical = median(values)
    low, high = quantity.usual
    for unit, power in quantity.units.items():
        if low <= typical * 10.0**power <= high:
            return unit
    return None


def read_column(
    cells: Sequence[str], unit: str, quantity: Quantity, places: Sequence[str], name: str
) -> list[float]:
    """In MHz or µs, with NaN for a missing cell. `places` say where each cell is, for messages."""

    def refusal(cell: str, cause: str) -> InputError:
        return InputError(f"{places[cells.index(cell)]}: {name}: {cause}")

    distinct = dict.fromkeys(cells)
    power = quantity.units[unit]
    # Decimal scales exactly, so that 5.41 GHz is 5410 MHz to the last bit.
    values = {
        cell: float(Decimal(cell).scaleb(power) if power else cell)
        for cell in filter(is_bare, distinct)
    }
    parsed = {cell: parse_cell(cell) for cell in distinct if cell not in values}
    # One cell such as 31,5 shows that the column's commas are decimal.
    has_decimal_commas = any(
        number and len(number[0]) == 1 and re.search(r",\d*$", cell)
        for cell, number in parsed.items()
    )
    low, high = quantity.possible
    for cell, number in parsed.items():
        if number is None or number[1] not in ("", *quantity.units):
            raise refusal(cell, f"{cell!r:.60} is not a number with a fitting unit")
        interpretations, own_unit = number
        cell_power = quantity.units[own_unit or unit]
        scaled = [float(value.scaleb(cell_power)) for value in interpretations]
        possible = [value for value in scaled if low <= abs(value) <= high]
        if len(possible) > 1 and not has_decimal_commas:
            raise refusal(cell, f"the comma in {cell!r} may be decimal or thousands; use a point")
        candidates = possible or scaled
        values[cell] = candidates[0] if candidates else math.nan
    return [values[cell] for cell in cells]
