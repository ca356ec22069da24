"""One scan of T1 against frequency, from a table or from a file of its own."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snake_env
from snake_env import Configuration, InputError, Problem, import_processor, load_processor

from helpers import ROOT, written
from lab_files import AWKWARD, CHIP, from_fixtures, from_tables, remarks

LAB = sorted((ROOT / "examples/lab").glob("[cqs]*.csv"))
MHZ, T1 = np.array([5100.0, 5180, 5240, 5300]), np.array([24, 26, 2.5, 25])


def scan(header, values=T1, mhz=MHZ / 1e3, between=","):
    return "\n".join([header, *(f"{f}{between}{x}" for f, x in zip(mhz, values, strict=True))])


def spectrum(path, **settings):
    found = import_processor(*written(CHIP), spectra={"A": path}, **settings).spectra[0]
    return np.array([found.frequency_mhz, found.t1_us])


def test_the_estimator_uses_a_measured_spectrum(tmp_path):
    snake_env.save_processor(from_tables(), tmp_path / "p.json")
    problem = Problem(tmp_path / "p.json")
    for idle, rate in ((5040, 1 / 2.5), (5020, (1 / 30 + 1 / 2.5) / 2), (5200, 1 / 31.5)):
        configuration = Configuration([idle, 5400, 4900], [5000, 4800])
        assert problem.components(configuration)["sq_relaxation"][0] == pytest.approx(
            0.025 * rate / 3
        )
        total = problem.cost.total(problem.options(configuration)) / 2
        assert total == pytest.approx(problem.evaluate(configuration).mean_cycle_error, rel=1e-4)


def test_long_spectra_of_a_qubit_named_q1():
    (found,) = from_fixtures("names/qubits.csv names/pairs.csv names/long_spectra.csv").spectra
    assert (found.qubit, found.frequency_mhz.tolist()) == (0, [5000, 5100, 5200, 5250])
    assert found.t1_us == pytest.approx([20, 2, 21, 22])


def test_a_failed_fit_is_reported_and_left_out():
    processor = import_processor(*LAB, spectra={"A2": AWKWARD / "spectrum/failed_fit.csv"})
    assert processor.spectra[1].t1_us == pytest.approx([25, 24, 4.2, 31])
    assert "t1_us is 8000 ± 90000" in remarks(processor)
    assert "T1err" not in remarks(processor)


def test_the_labs_spectrum_attaches_to_a_qubit(samples, cli):
    spectrum = f"B3={samples}/lab/coherence_table.json"
    cli.ok("import", samples / "qibolab/qw11q.json", "--spectrum", spectrum, "-o", "p.json")
    (found,) = load_processor("p.json").spectra
    assert len(found.t1_us) == 20
    assert found.frequency_mhz[[0, -1]] == pytest.approx([5392, 5651], abs=0.5)
    assert [found.t1_us.min(), found.t1_us.max()] == pytest.approx([9.4, 16.3], abs=0.05)
    spectra = Problem("p.json").spectra
    rate = spectra.relaxation_per_us[found.qubit, spectra.cell(np.array(5408.0))]
    assert 1 / rate == pytest.approx(13.1, abs=0.05)


@pytest.mark.parametrize(
    "content",
    [
        "5.9e9 2e-5\n6.0e9 1e-5\n6.1e9 3e-5\n",
        json.dumps(
            [
                [0] * 7,
                [5.9e9, 6e9, 6.1e9, *[6.2e9] * 4],
                [2e-5, 1e-5, 3e-5, *[1] * 4],
                [0] * 7,
                [0] * 7,
                [False] * 3 + [True] * 4,
            ]
        ),
    ],
)
def test_a_spectrum_with_no_header_attaches_to_a_finished_processor(cli, content):
    Path("t1.dat").write_text(content)
    cli.ok("generate", "grid:1x2@0", "-o", "p.json")
    cli.ok("import", "p.json", "--spectrum", "0_1=t1.dat", "-o", "q.json")
    (found,) = load_processor("q.json").spectra
    assert (found.qubit, found.frequency_mhz.tolist()) == (1, [5900, 6000, 6100])
    assert found.t1_us == pytest.approx([20, 10, 30])


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Gamma1 (1/us)", 1),
        ("Γ₁ [µs⁻¹]", 1),
        ("relaxation rate (1/ms)", 1e3),
        ("decay_rate_per_s", 1e6),
        ("1/T1 (kHz)", 1e3),
        ("T1 (1/us)", 1),
        (r"$\Gamma_1/2\pi$ (kHz)", 1e3 / 2 / np.pi),
        ("gamma1", 1),
        ("Gamma1/ms", 1e3),
        ("Gamma1 1/us", 1),
    ],
)
def test_a_rate_is_inverted(heading, factor):
    (path,) = written({"a.csv": scan(f"Frequency (GHz),{heading}", factor / T1)})
    assert spectrum(path) == pytest.approx(np.array([MHZ, T1]))


def test_rates_in_long_wide_and_qubit_tables():
    long = scan("qubit,frequency (MHz),Gamma1 (1/us)", 1 / T1, [f"A,{f}" for f in MHZ])
    for text in (long, scan("frequency (GHz),A (1/us)", 1 / T1), scan("f (GHz),Gamma1_A", 1 / T1)):
        processor = import_processor(*written(CHIP | {"scans.csv": text}))
        assert processor.spectra[0].t1_us == pytest.approx(T1)
    table = "qubit,f01 (GHz),Gamma1 (1/ms)\nA,5.3,50\nB,5.05,25"
    assert import_processor(*written(CHIP | {"qubits.csv": table})).t1_us == pytest.approx([20, 40])


@pytest.mark.parametrize(
    ("header", "heading", "columns"),
    [
        ("Detuning (MHz),T1 (us)", "Detuning", (T1, [0, 40, 80, 120])),
        ("Frequency (GHz),P1", "P1", ([0.8, 0.8, 0.14, 0.82],)),
        ("Frequency (GHz),T2 echo (us)", "T2 echo", ()),
        ("Flux bias (V),T1 (us)", "Flux bias", ()),
        ("Frequency (GHz),signal (a.u.)", "signal", ()),
        ("Frequency (GHz),Q factor", "Q factor", ()),
        ("Population against detuning", "Population", ()),
    ],
)
def test_a_heading_that_is_not_understood_is_named(header, heading, columns):
    with pytest.raises(InputError, match=f"'{heading}.*--column"):
        spectrum(*written({"a.csv": scan(header, *columns)}))


@pytest.mark.parametrize("header", ["x,y", "qubit tone (GHz),fitted tau (us)", "T1 scan of A"])
def test_other_headings_that_bear_out_a_spectrum_still_do(header):
    assert spectrum(*written({"a.csv": scan(header, 2 * T1)})) == pytest.approx(
        np.array([MHZ, 2 * T1])
    )


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize("title", ["", "cooldown 7, qubit A\n"])
def test_the_header_of_savetxt_shifts_nothing(delimiter, title):
    header = title + delimiter.join(["frequency_GHz", "T1_us", "T1_err"])
    np.savetxt("a.txt", np.c_[MHZ / 1e3, T1, T1 / 20], delimiter=delimiter, header=header)
    assert spectrum("a.txt", strict=True) == pytest.approx(np.array([MHZ, T1]))


def test_numpy_files_are_read_and_never_unpickled():
    np.savez("named.npz", frequency=1e6 * MHZ, t1=T1 / 1e6, temperature=0.012)
    np.savez_compressed("bare.npz", MHZ, 2 * T1)
    np.save("table.npy", np.c_[MHZ, 2 * T1])
    assert spectrum("named.npz") == pytest.approx(np.array([MHZ, T1]))
    assert spectrum("bare.npz") == pytest.approx(np.array([MHZ, 2 * T1]))
    assert spectrum("table.npy") == pytest.approx(np.array([MHZ, 2 * T1]))
    np.savez("history.npz", time_h=[0, 1], frequency_mhz=MHZ, t1_us=[T1 / 2, T1])
    assert spectrum("history.npz", forecast=False) == pytest.approx(np.array([MHZ, T1]))
    np.savez("objects.npz", frequency=MHZ, t1=np.array([{"a": 1}], object))
    with pytest.raises(InputError, match="pickled objects, which we never load"):
        spectrum("objects.npz")


@pytest.mark.slow
@given(st.integers(0, 500), st.integers(0, 255))
def test_a_damaged_numpy_file_is_read_or_refused(place, byte):
    np.savez("a.npz", frequency=MHZ, t1=T1)
    data = bytearray(Path("a.npz").read_bytes())
    data[place] = byte
    Path("a.npz").write_bytes(data)
    try:
        assert spectrum("a.npz") == pytest.approx(np.array([MHZ, T1]))
    except InputError as error:
        assert "a.npz" in str(error)
