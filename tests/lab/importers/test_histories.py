"""Histories of scans, and the spectrum that is stored for one."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

import snake_env
from snake_env import InputError, Problem, import_processor
from snake_env.plots import gate_plot
from snake_env.processor.forecast import forecast
from snake_env.processor.history import ScanHistory

MHZ, HOURS = np.arange(5000.0, 5301.0, 2), np.arange(8) / 2


def scan(centre):
    return 1 / (0.03 + 0.5 / (1 + ((MHZ - centre) / 3) ** 2))


# One defect, which sits at 5100 MHz until the last scan finds it at 5200.
T1 = np.array([scan(5100)] * 7 + [scan(5200)])


@pytest.fixture
def chip(tmp_path):
    (tmp_path / "qubits.csv").write_text("qubit,f_max (GHz)\nA,5.3\nB,5.1\n")
    (tmp_path / "pairs.csv").write_text("qubit_a,qubit_b\nA,B\n")
    return tmp_path / "qubits.csv", tmp_path / "pairs.csv"


def table(path, heading="time (h)", time=lambda hours, point: hours, t1=T1, order=1):
    rows = [
        f"A,{time(hours, i)},{mhz},{us}\n"
        for hours, lifetimes in zip(HOURS, t1, strict=False)
        for i, (mhz, us) in enumerate(zip(MHZ, lifetimes, strict=True))
    ]
    path.write_text(f"qubit,{heading},frequency (MHz),T1 (us)\n" + "".join(rows[::order]))
    return path


def meshes(folder):
    folder.mkdir(parents=True)
    minutes, ghz = np.meshgrid(60 * HOURS, MHZ / 1e3)
    for name, mesh in (("T1s_us", T1.T), ("freqs_GHz", ghz), ("times_min", minutes)):
        header = ",".join(map(str, range(len(HOURS))))
        np.savetxt(folder / f"{name}_mesh.csv", mesh, delimiter=",", header=header, comments="")
    return folder


def t1_at(processor, mhz):
    return np.interp(mhz, processor.spectra[0].frequency_mhz, processor.spectra[0].t1_us)


EXPECTED = forecast(ScanHistory(HOURS - HOURS[-1], MHZ, T1))


def test_a_forecast_distrusts_where_a_defect_was_and_where_it_is(chip, tmp_path):
    processor = import_processor(*chip, table(tmp_path / "scans.csv"))
    was, now, beside, clear = t1_at(processor, [5100, 5200, 5212, 5290])
    assert max(was, now) < 10 < beside < 0.8 * clear
    assert clear == pytest.approx(1 / 0.03, rel=0.03)
    assert "a forecast from its scans on A" in " ".join(processor.provenance.problems)


def date(hours, point):
    return datetime(2026, 3, 14, 23) + timedelta(hours=hours)


@pytest.mark.parametrize(
    ("heading", "time"),
    [
        ("Time (min)", lambda hours, point: 60 * hours),
        ("time_s", lambda hours, point: 3600 * hours),
        ("elapsed [days]", lambda hours, point: hours / 24),
        ("hours", lambda hours, point: hours),
        ("t_min", lambda hours, point: 60 * hours),
        ("time", lambda hours, point: f"{60 * hours} min"),
        ("timestamp", lambda hours, point: 1.77e9 + 3600 * hours),
        ("timestamp", lambda hours, point: 1.77e12 + 3.6e6 * hours),
        ("Date", date),
        ("time", lambda hours, point: 46095 + (23 + hours) / 24),
        ("time", lambda hours, point: f"{date(hours, point):%Y%m%d%H%M%S}"),
        ("time", lambda hours, point: f"{date(hours, point):%d.%m.%Y %H:%M}"),
        ("datetime", lambda hours, point: date(hours, point).isoformat() + "+02:00"),
        ("time (s)", lambda hours, point: 3600 * hours + 5 * point),  # each point has its own
    ],
)
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_times_as_people_write_them(chip, tmp_path, heading, time, order):
    path = table(tmp_path / "scans.csv", heading, time, order=order)
    spectrum = import_processor(*chip, path).spectra[0]
    assert spectrum.history.hours == pytest.approx(HOURS - HOURS[-1], abs=1e-3)
    assert spectrum.t1_us == pytest.approx(EXPECTED, rel=1e-4)


def test_daily_scans_whose_dates_are_numbers(chip, tmp_path):
    def daily(form):
        def day(hours, point):
            return format(datetime(2026, 2, 25) + timedelta(days=2 * hours), form)

        return import_processor(*chip, table(tmp_path / "scans.csv", "time", day)).spectra[0]

    compact = daily("%Y%m%d")
    assert compact.history.hours[0] == -168
    assert compact.t1_us == pytest.approx(daily("%Y-%m-%d").t1_us)


def test_other_forms_of_one_history(chip, tmp_path):
    rows = [
        (date(h, 0), f, t)
        for h, s in zip(HOURS, T1, strict=True)
        for f, t in zip(MHZ, s, strict=True)
    ]
    body = "".join("{},{},{}\n".format(*row) for row in rows)
    (tmp_path / "wide.csv").write_text("time,frequency (MHz),A (us)\n" + body)
    (tmp_path / "one.csv").write_text("timestamp,frequency (MHz),T1 (us)\n" + body)
    folder, told = meshes(tmp_path / "scans" / "A"), table(tmp_path / "told.csv", "clock (h)")
    for processor in (
        import_processor(*chip, tmp_path / "wide.csv"),
        import_processor(*chip, spectra={"A": tmp_path / "one.csv"}),
        import_processor(*chip, told, columns={"time": "clock (h)"}),
        import_processor(*chip, folder),
        import_processor(*chip, folder.parent),
        import_processor(*chip, *folder.iterdir()),
        import_processor(*chip, spectra={"A": folder}),
        import_processor(*chip, spectra={"A": folder / "T1s_us_mesh.csv"}),
    ):
        assert processor.spectra[0].t1_us == pytest.approx(EXPECTED, rel=1e-4)


def test_scans_that_never_hit_the_same_frequency_twice(chip, tmp_path):
    rng = np.random.default_rng(0)
    rows = (
        f"A,{hours},{mhz + rng.uniform(-0.3, 0.3)},{us}\n"
        for hours, lifetimes in zip(HOURS, T1, strict=True)
        for mhz, us in zip(MHZ, lifetimes, strict=True)
    )
    (tmp_path / "scans.csv").write_text("qubit,time (h),frequency (MHz),T1 (us)\n" + "".join(rows))
    processor = import_processor(*chip, tmp_path / "scans.csv")
    assert processor.spectra[0].history.t1_us.shape[1] < len(MHZ) + 10
    assert t1_at(processor, MHZ) == pytest.approx(EXPECTED, rel=0.35)


def test_the_flag_keeps_the_latest_scan_as_it_was_measured(cli, chip, tmp_path):
    for t1 in (T1, T1[-1:]):
        cli.ok(
            "import",
            *chip,
            table(tmp_path / "s.csv", t1=t1),
            "--no-forecast",
            "-o",
            "c.json",
            "--force",
        )
        assert snake_env.load_processor("c.json").spectra[0].t1_us == pytest.approx(T1[-1])


@pytest.mark.parametrize(("every", "smoothed"), [(1, True), (2, True), (3, False)])
def test_only_a_dense_scan_is_smoothed(chip, tmp_path, every, smoothed):
    t1 = 60 * np.random.default_rng(0).lognormal(0, 0.2, len(MHZ))[::every]
    np.savetxt(tmp_path / "a.txt", np.c_[MHZ[::every], t1])
    stored = import_processor(*chip, spectra={"A": tmp_path / "a.txt"}).spectra[0].t1_us
    assert stored.std() < 0.75 * t1.std() if smoothed else stored == pytest.approx(t1)


def test_bad_histories_are_refused_by_name(chip, tmp_path):
    with pytest.raises(InputError, match=r"line \d+: time: 'noon' is not a time"):
        import_processor(*chip, table(tmp_path / "s.csv", "time", lambda h, i: h or "noon"))
    with pytest.raises(InputError, match="'time' has no unit; by its values it is in minutes"):
        import_processor(
            *chip, table(tmp_path / "s.csv", "time", lambda h, i: 200 * h), strict=True
        )
    with pytest.raises(InputError, match="QUBIT=FOLDER"):
        import_processor(*chip, meshes(tmp_path / "Z"))
    (tmp_path / "Z" / "times_min_mesh.csv").write_text("0,1\n0,20\n")
    with pytest.raises(InputError, match="differ in shape"):
        import_processor(*chip, spectra={"A": tmp_path / "Z"})


def test_the_history_is_stored_and_drawn(cli, chip, tmp_path):
    gaps = np.where(MHZ == 5050, np.nan, T1)
    gaps[0, 3] = np.nan
    cli.ok("import", *chip, table(tmp_path / "scans.csv", t1=gaps), "-o", "chip.json")
    problem = Problem("chip.json")
    assert json.loads((tmp_path / "chip.json").read_text())["version"] == 3
    kept = problem.processor.spectra[0].history.t1_us
    np.testing.assert_allclose(kept, gaps[:, MHZ != 5050], rtol=5e-3)
    found = snake_env.explain(problem, snake_env.baselines.Snake()(problem), "A-B")
    labels = [axes.get_ylabel() for axes in gate_plot(problem, found).axes]
    assert [label for label in labels if "Scans" in label] == ["Scans of A\n(hours)"]
