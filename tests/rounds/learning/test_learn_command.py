"""`snake-env learn`, the logs that it reads, and `import` of a log."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import Problem, generate, import_processor, load_processor, save_processor
from snake_env.baselines import Propagate, Random
from snake_env.estimator.measurements import Sweep
from snake_env.rounds.learning.logs import load_log
from snake_env.rounds.learning.prediction import predicted
from snake_env.rounds.truth import Truth

HEADER = "configuration,gate,frequency_mhz,error"


@cache
def lab(eta=None):
    processor = generate("surface:3", 1_000_004, family="unknown")
    if eta:
        processor = replace(
            processor,
            anharmonicity_mhz=np.full(17, eta),
            stray_mhz=np.full(len(processor.stray_mhz), 0.5),
        )
    problem = Problem(processor)
    return problem, Truth(problem, 4, "unknown").first


def rows_of(count, eta=None):
    """Random configurations, off the grid, with 10% noise."""
    problem, truth = lab(eta)
    rng = np.random.default_rng(0)
    rows = []
    for number in range(count):
        chosen = Random()(problem, number)
        errors = predicted(truth, [Sweep("", chosen, np.zeros(41))])[0]
        mhz = chosen.frequency_mhz + rng.uniform(-0.4, 0.4, 41)
        cells = zip(problem.layout.gates, mhz, errors * rng.lognormal(0, 0.1, 41), strict=True)
        rows += [[f"c{number}", gate, f"{f:.3f}", f"{e:.6g}"] for gate, f, e in cells]
    return rows


def write(rows, path="log.csv", header=HEADER):
    Path(path).write_text("\n".join([header, *map(",".join, rows)]))
    return path


@pytest.fixture
def chip(cli):
    save_processor(lab()[0].processor, "chip.json")
    return "chip.json"


@pytest.mark.slow
def test_a_log_gives_a_processor_that_the_other_commands_take(cli, chip):
    found = cli.json("learn", chip, write(rows_of(25)), "-o", "learned.json")
    assert (found["configurations"], found["benchmarks"], found["notes"]) == (25, 25 * 41, [])
    for kind in ("SQRB", "CZXEB"):
        given, refit, learned = (
            found["accuracy"][m][kind] for m in ("as given", "refit", "learned")
        )
        assert (
            learned["miss"] < min(refit["miss"], given["miss"]) and learned["rank"] > refit["rank"]
        )
        refit, learned = (found["by_configuration"][m][kind] for m in ("refit", "learned"))
        assert learned["rank_within"] > refit["rank_within"] > found["rank_of_medians"][kind]
    assert Path("learned.png").stat().st_size > 20_000
    problem, truth = lab()
    before, after = (
        truth.evaluate(Propagate()(p)).mean_cycle_error for p in (problem, Problem("learned.json"))
    )
    assert after < 0.97 * before
    cli.ok("optimize", "learned.json", "-o", "c.json", "--explain", "2_2", "--plot", "gate.png")
    for command in (
        ["evaluate"],
        ["heal"],
        ["refine", "--solver", "greedy"],
        ["maintain", "--solver", "learn", "--rounds", 2],
    ):
        cli.ok(command[0], "learned.json", "c.json", *command[1:])
    cli.ok("drift", "learned.json", "--days", 1, "-o", "later.json")
    assert len(load_processor("later.json").shapes) == len(load_processor("learned.json").shapes)
    cli.ok("fit", "learned.json", "--configurations", 4)
    again = cli.json("learn", "learned.json", "log.csv")["accuracy"]
    assert again["as given"]["SQRB"]["miss"] < found["accuracy"]["learned"]["SQRB"]["miss"]
    assert "already exists" in cli.refused("learn", chip, "log.csv", "-o", "learned.json")


@pytest.mark.slow
def test_the_accuracy_is_of_configurations_that_were_held_out(cli, chip):
    """Errors that belong to no frequency can be fitted, but not predicted."""
    rng, rows = np.random.default_rng(0), rows_of(12)
    shuffled = [
        [*row[:3], f"{(7e-3 if '-' in row[1] else 1e-3) * rng.lognormal(0, 0.5):.5g}"]
        for row in rows
    ]
    found = cli.json("learn", chip, write(shuffled))
    assert all(abs(kind["rank"]) < 0.2 for kind in found["accuracy"]["learned"].values())


@pytest.mark.slow
def test_a_mean_that_no_frequency_explains_is_shown_and_warned_of(cli, chip):
    rows = rows_of(4)
    for row in rows[:41]:
        row[3] = f"{4 * float(row[3]):.6g}"
    text = " ".join(cli.ok("learn", chip, write(rows)).split())
    assert "Do not rely on a predicted mean CZXEB: c0 measured" in text
    assert "each configuration's median" in text and "worst mean" in text


@pytest.mark.slow
def test_failed_fits_and_gaps_are_left_out_and_counted(cli, chip):
    rows = rows_of(12)
    for row, error in zip(
        rows[::20], ["", "nan", "0", "1.0", "-1e-4", *["0.0125"] * 14], strict=False
    ):
        row[3] = error
    rows[7][2], rows[9][2] = "", "9000"
    del rows[11]
    found = cli.json("learn", chip, write(rows))
    assert found["benchmarks"] == 12 * 41 - 22
    expected = ["Skipped 5", "1 benchmarks have", "1 benchmarks lie", "2 frequencies", "14 benchm"]
    assert all(map(str.startswith, found["notes"], expected)) and len(found["notes"]) >= 5


@pytest.mark.slow
def test_too_little_data_is_said(cli, chip):
    assert "too little data: 2 configurations" in cli.refused("learn", chip, write(rows_of(2)))
    assert "too little data" in cli.ok("learn", chip, write(rows_of(4)))
    same = [
        [f"c{n}", *row[1:3], str(float(row[3]) * (1 + n / 99))]
        for n in range(20)
        for row in rows_of(1)
    ]
    assert "at 1 different frequency" in cli.ok("learn", chip, write(same))


@pytest.mark.parametrize(
    ("column", "change", "cause"),
    [
        (3, lambda x: str(1 - float(x)), "these are fidelities"),
        (2, lambda x: str(float(x) + 2000), "outside the chip's band"),
        (1, lambda x: x.replace("2_2", "9_9"), "no qubit or coupler"),
        (0, lambda x: "one", "is at both"),
        (3, lambda x: "high", "not a number"),
        (3, lambda x: "", "line 2: error must be a probability"),
        (3, lambda x: "1e-7", "too little data"),
    ],
)
def test_a_wrong_log_is_refused_with_its_cause(cli, chip, column, change, cause):
    rows = [[*row[:column], change(row[column]), *row[column + 1 :]] for row in rows_of(4)]
    assert cause in cli.refused("learn", chip, write(rows), "-o", "learned.json")
    assert not Path("learned.json").exists()


def test_another_table_is_refused(cli, chip):
    assert "no header row has the columns" in cli.refused(
        "learn", chip, write([["1", "2"]], header="a,b")
    )


@settings(max_examples=10)
@given(st.randoms(use_true_random=False), st.booleans(), st.booleans())
def test_order_units_and_spelling_do_not_change_a_log(tmp_path, random, in_ghz, turned):
    rows, problem = rows_of(3), lab()[0]
    plain = load_log([write(rows, tmp_path / "plain.csv")], problem)
    other = [
        [
            f"{100 * float(e)}",
            "-".join(f"Q{q}" for q in g.split("-")[:: -1 if turned else 1]),
            c,
            f"{float(f) / (1e3 if in_ghz else 1)}",
        ]
        for c, g, f, e in rows
    ]
    np.random.default_rng(random.getrandbits(32)).shuffle(other)
    header = f"Error (%),Gate,Configuration,Frequency ({'GHz' if in_ghz else 'MHz'})"
    read = load_log([write(other, tmp_path / "other.csv", header)], problem)
    for a, b in zip(plain.sweeps, sorted(read.sweeps, key=lambda sweep: sweep.name), strict=True):
        np.testing.assert_allclose([a.frequency_mhz, a.errors], [b.frequency_mhz, b.errors])


@pytest.mark.slow
def test_the_table_of_fit_and_a_journal_serve_too(cli, chip):
    cli.ok("measure", chip, "--out", "table", "--configurations", 10)
    found = cli.json("learn", chip, "table/benchmarks.csv")
    assert (found["configurations"], found["benchmarks"]) == (10, 820)
    assert found["accuracy"]["learned"]["CZXEB"]["miss"] < 0.1
    cli.ok("optimize", chip, "-o", "c.json")
    run = cli.json(
        "maintain", chip, "c.json", "--hours", 0, "--move-price", 0, "--rounds", 9, "--out", "run"
    )
    log = load_log(["run"], lab()[0])
    assert [s.errors[17:].mean() for s in log.sweeps] == pytest.approx(
        run["cycle_error"]["measured"]
    )
    assert (
        log.sweeps[0].frequency_mhz[0]
        == json.loads(Path("c.json").read_text())["idle_mhz"][lab()[0].layout.qubits[0]]
    )
    assert cli.json("learn", chip, "run/journal.jsonl")["benchmarks"] == 410
    assert "its gates are not those" in cli.refused("learn", "grid:2x2@0", "run")


@pytest.mark.long
def test_a_log_alone_makes_the_chip_and_shows_its_anharmonicity(cli):
    path, problem = write(rows_of(30, eta=290.0)), lab(290.0)[0]
    assert cli.json("import", path, "-o", "chip.json")["couplers"] == 24
    imported = load_processor("chip.json")
    assert imported.layout.gates == problem.layout.gates
    assert imported.layout.diagonal == problem.layout.diagonal
    on_imported = Problem(imported)
    for sweep in load_log([path], on_imported).sweeps:  # each must be within its bounds
        on_imported.options(on_imported.grid.snapped(sweep.configuration(on_imported)))
    assert "now the anharmonicity" in cli.ok("learn", "chip.json", path, "-o", "learned.json")
    assert load_processor("learned.json").anharmonicity_mhz == pytest.approx([290] * 17, abs=6)
    Path("qubits.csv").write_text(
        "qubit,anharmonicity_mhz\n" + "".join(f"{q},250\n" for q in imported.layout.qubits)
    )
    cli.ok("import", path, "qubits.csv", "-o", "told.json")
    cli.ok("learn", "told.json", path, "-o", "kept.json")
    assert (load_processor("kept.json").anharmonicity_mhz == 250).all()


def as_published(rows, path):
    """The form of the files that came with the 2024 paper, in which every label is the same."""
    lines = [",Qubits,CZXEB,SQRB,idle_freqs_GHz,int_freqs_GHz", "Crossover,49,\"(('a', 0.1),)\",,,"]
    for first in range(0, len(rows), 41):
        named = [
            (tuple(f"q{q}" for q in g.split("-")), float(f) / 1e3, float(e))
            for _, g, f, e in rows[first : first + 41]
        ]
        cells = [
            tuple((g if size == 2 else g[0], x[i]) for g, *x in named if len(g) == size)
            for size, i in ((2, 1), (1, 1), (1, 0), (2, 0))
        ]
        cells[0] = ((cells[0][0][0], None), *cells[0][1:])
        lines.append("Optimized,17," + ",".join(f'"{cell}"' for cell in cells))
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("\n".join(lines))


@pytest.mark.long
def test_the_hardware_study_reads_the_papers_own_files(cli, monkeypatch):
    monkeypatch.setattr("snake_env.studies.estimators.TREE_SETTINGS", ((10, 6),))  # fewer trees
    rows = rows_of(10)
    as_published(rows[:205], "paper/figure_2b_processed.csv")
    as_published(rows[205:], "paper/figure_3a_processed.csv")
    tripled = [[*row[:3], str(3 * float(row[3]))] for row in rows_of(13)[410:]]
    write(tripled, "paper/benchmarks-2024.csv")
    found = cli.json(
        "study", "hardware", "--data", "paper", "--quick", "--workers", 1, "--out", "out"
    )
    assert "400 measured benchmarks of 10 configurations" in found["tables"][0]["title"]
    assert "gradient-boosted trees" in [row["estimator"] for row in found["tables"][0]["rows"]]
    assert "benchmarks of 3 configurations" in found["tables"][2]["title"]
    held_out, unseen = (
        next(row["factor"] for row in found["tables"][i]["rows"] if row["estimator"] == "learned")
        for i in (1, 3)
    )
    assert unseen > 2 * held_out  # the tripled errors were not learned from
    assert "needs --data" in cli.refused("study", "hardware")
    assert "holds none" in cli.refused("study", "hardware", "--data", "out")


@pytest.mark.long
def test_on_googles_chip(cli, samples):
    path = samples / "klimov-2024" / "benchmarks.csv"
    save_processor(import_processor(path), "chip.json")
    summary = cli.json("learn", "chip.json", path, "-o", "learned.json")
    refit, learned = (summary["by_configuration"][m]["CZXEB"] for m in ("refit", "learned"))
    assert learned["rank_within"] > refit["rank_within"]
    assert any("Do not rely on a predicted mean CZXEB" in note for note in summary["notes"])
    found = summary["accuracy"]
    assert found["learned"]["SQRB"]["rank"] > 0.55 > found["refit"]["SQRB"]["rank"]
    assert found["learned"]["CZXEB"]["rank"] > 0.52 > found["refit"]["CZXEB"]["rank"]
    assert load_processor("learned.json").anharmonicity_mhz[0] == pytest.approx(264, abs=10)
