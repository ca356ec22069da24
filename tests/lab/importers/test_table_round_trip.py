"""A random chip, written as tables in any usual way, comes back whole or is refused by name."""

import csv
import json

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from snake_env import (
    InputError,
    import_processor,
)

pick = st.sampled_from


NAMINGS = [
    *(
        lambda i, form=form, start=start: form.format(i + start)
        for form in ("{}", "Q{}", "q{}", "QB{}", "qubit_{}", "D{}")
        for start in (0, 1)
    ),
    lambda i: "ABCDEFG"[i],
    lambda i: "xyzabcd"[i],
    lambda i: f"q{i // 3}_{i % 3}",
    lambda i: f"{'AB'[i % 2]}{i // 2 + 1}",
]
HEADINGS = {
    "max_mhz": [
        "f_max",
        "ω_max/2π",
        "f01",
        "ω01/2π",
        "f10",
        "f_ge",
        "ν",
        "Qubit frequency",
        "Tone",
    ],
    "anharmonicity_mhz": ["anharmonicity", "α/2π", "η", "alpha"],
    "t1_us": ["T1", "T₁", "$T_1$", "Relaxation time"],
}
HERTZ, SECONDS = {"GHz": 1e-3, "MHz": 1, "Hz": 1e6}, {"us": 1, "µs": 1, "ns": 1e3, "s": 1e-6}


@st.composite
def chips(draw):
    count, rng = draw(st.integers(2, 6)), np.random.default_rng(draw(st.integers(0, 999)))
    return {
        "names": list(map(draw(pick(NAMINGS)), range(count))),
        "pairs": [(int(rng.integers(i)), i) for i in range(1, count)],
        "max_mhz": rng.integers(4500, 5500, count),
        "anharmonicity_mhz": rng.integers(180, 260, count),
        "t1_us": rng.integers(8, 90, count),
        "spectra": rng.integers(2, 60, (draw(st.integers(0, count)), 3)),
    }


def column(draw, heading, values, units):
    """Its heading, its cell in a row of units, and its cells."""
    unit, place = draw(pick(list(units))), draw(pick(["heading", "row", "cell", "nowhere"]))
    cells = [f"{value * units[unit]:.10g}" + f" {unit}" * (place == "cell") for value in values]
    style = draw(pick(["{} ({})", "{} [{}]", "{}/{}"])) if place == "heading" else "{}"
    return [style.format(heading, unit), unit * (place == "row"), *cells]


def table(draw, columns):
    rows = [list(row) for row in zip(*columns, strict=True) if any(row)]
    return [list(row) for row in zip(*rows, strict=True)] if draw(st.booleans()) else rows


def tables_of(draw, chip):
    names, grid = chip["names"], [4300, 4350, 4400]
    columns = [
        column(draw, draw(pick(headings)), chip[field], SECONDS if field == "t1_us" else HERTZ)
        for field, headings in HEADINGS.items()
    ]
    columns += draw(
        pick([[], [["F_RO", "", *["0.95"] * len(names)]], [["T2 (us)", "", *["5"] * len(names)]]])
    )
    corner = draw(pick(["qubit", "Qubit", "", "name", "Parameter"]))
    yield table(draw, [[corner, "", *names], *draw(st.permutations(columns))])
    ends = [[names[pair[end]] for pair in chip["pairs"]] for end in (0, 1)]
    if heads := draw(pick([None, ("qubit_a", "qubit_b"), ("q1", "q2"), ("Q0", "Q1"), ("A", "B")])):
        yield table(draw, [[head, *cells] for head, cells in zip(heads, ends, strict=True)])
    else:
        yield [
            ["pair"],
            *([draw(pick(["-", " - ", ":"])).join(pair)] for pair in zip(*ends, strict=True)),
        ]
    if len(spectra := chip["spectra"]) and draw(st.booleans()):
        wide = [[name, "", *map(str, t1)] for name, t1 in zip(names, spectra, strict=False)]
        yield table(draw, [column(draw, "frequency", grid, HERTZ), *wide])
    elif len(spectra):
        owners = ["qubit", "", *np.repeat(names[: len(spectra)], 3).tolist()]
        frequencies = column(draw, "frequency", grid * len(spectra), HERTZ)
        yield table(draw, [owners, frequencies, column(draw, "T1", spectra.ravel(), SECONDS)])


@pytest.mark.slow
@settings(max_examples=200)
@given(chips(), st.data())
def test_the_same_chip_or_a_refusal_that_names_the_cause(tmp_path, chip, data):
    paths, tables = [], list(tables_of(data.draw, chip))
    for i, rows in enumerate(data.draw(st.permutations(tables))):
        paths.append(tmp_path / f"{i}.txt")
        delimiter = data.draw(pick([",", ";", "\t", "json"] if len(rows[0]) > 1 else [","]))
        with paths[-1].open("w", encoding="utf-8", newline="") as stream:
            if delimiter == "json":
                json.dump(rows, stream)
            else:
                csv.writer(stream, delimiter=delimiter).writerows(rows)
    try:
        found = import_processor(*paths)
    except InputError as error:
        event("refused")
        cells = [cell for rows in tables for row in rows for cell in row]
        unknown = any(cell.startswith("Tone") for cell in cells) and "may hold" in str(error)
        assert unknown or "could be a header or a coupler" in str(error)
        assert "--column" in str(error)
        return
    layout, names = found.layout, chip["names"]
    assert sorted(layout.qubits) == sorted(names)
    order = [layout.index[name] for name in names]
    assert {frozenset(pair) for pair in layout.couplers} == {
        frozenset(order[q] for q in pair) for pair in chip["pairs"]
    }
    for field in HEADINGS:
        np.testing.assert_allclose(getattr(found, field)[order], chip[field])
    spectra = {s.qubit: s for s in found.spectra}
    assert len(spectra) == len(chip["spectra"])
    for qubit, t1_us in zip(order, chip["spectra"], strict=False):
        np.testing.assert_allclose(
            [spectra[qubit].frequency_mhz, spectra[qubit].t1_us], [[4300, 4350, 4400], t1_us]
        )
