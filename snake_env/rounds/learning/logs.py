"""Benchmarks to learn from, out of a log, the table of `fit`, or the journal of `maintain`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from snake_env.estimator.benchmark_files import benchmark_tables, load_benchmarks
from snake_env.estimator.problem import Problem
from snake_env.lab.importers.logs import COLUMNS, LogRow, log_rows
from snake_env.processor.configuration import UNSAID, Configuration
from snake_env.processor.configuration_tables import find_gate, upper_end
from snake_env.rounds.answers import require_no_waits
from snake_env.rounds.journal import JOURNAL_FILE, read_journal
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.support.tabular.names import Names
from snake_env.support.tabular.sheets import read_sheets

# A benchmark outside this range is taken for a fit that failed.
SOUND_ERRORS = (1e-5, 0.99)
# So is a value that comes this often, and this many times as often as the values around it.
LEAST_REPEATS, SUSPECT_RATIO, AROUND = 8, 8, 10
STRAY_MHZ = 10.0  # a frequency this far outside the chip's band is not scored


class Sweep(NamedTuple):
    """One measurement of the chip. Arrays have an entry for each gate, with NaN for a gap."""

    name: str  # of its configuration, which may have several
    frequency_mhz: Floats
    upper: Ints
    errors: Floats
    parallel: bool

    @classmethod
    def of(cls, name: str, chosen: Configuration, errors: Floats, parallel: bool = True) -> "Sweep":
        upper = np.concatenate([np.zeros(len(chosen.idle_mhz), int), chosen.stated_upper])
        return cls(name, chosen.frequency_mhz, upper, errors, parallel)

    def configuration(self, problem: Problem) -> Configuration:
        """Within the chip's band. Where the log does not say which qubit is on top, it is the one
        with the higher idle, unless only the other can reach."""
        p, ends = problem.processor, problem.layout.ends
        (low, high), count = p.band_mhz, len(problem.layout.qubits)
        idles, half = self.frequency_mhz[:count], p.anharmonicity_mhz[ends].max(axis=1) / 2
        half = half * (problem.grid.trajectories.branches > 1)
        reaches = (self.frequency_mhz[count:] + half)[:, None] <= p.plateau_bounds_mhz[ends, 1]
        higher = idles[ends[:, 1]] > idles[ends[:, 0]]
        higher = np.where(reaches[:, 0] == reaches[:, 1], higher, reaches[:, 1]) * (half > 0)
        upper = np.where(self.upper[count:] == UNSAID, higher, self.upper[count:])
        interactions = self.frequency_mhz[count:].clip(low + half, high - half)
        return Configuration(idles.clip(low, high), interactions, upper)


@dataclass(frozen=True, eq=False)
class Log:
    sweeps: Sequence[Sweep]
    notes: tuple[str, ...] = ()  # what was left out, and why

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(sweep.name for sweep in self.sweeps))

    def __len__(self) -> int:
        return sum(int(np.isfinite(sweep.errors).sum()) for sweep in self.sweeps)

    def only(self, names: Sequence[str]) -> "Log":
        return replace(self, sweeps=[sweep for sweep in self.sweeps if sweep.name in names])


def _from_rows(rows: Sequence[LogRow], problem: Problem) -> Iterator[Sweep]:
    """A gate that is measured again in one configuration goes into a further sweep of it."""
    layout, names = problem.layout, Names(problem.layout.qubits)
    gate_of, gates = cache(partial(find_gate, layout, names)), len(layout.gates)
    settings: dict[str, tuple[Floats, Ints]] = {}
    errors: dict[tuple[str, bool, int], Floats] = {}
    repeats = Counter[tuple[str, bool, int]]()
    for row in rows:
        with blame(row.place):
            gate, name = gate_of(row.gate, row.second), row.configuration
            if name not in settings:
                settings[name] = np.full(gates, np.nan), np.full(gates, UNSAID)
            frequency, upper = settings[name]
            if abs(frequency[gate] - row.frequency_mhz) > 1e-6:
                both = f"{frequency[gate]:g} and {row.frequency_mhz:g} MHz"
                raise InputError(f"{layout.gates[gate]} is at both {both} in {name!r}")
            frequency[gate] = np.fmax(frequency[gate], row.frequency_mhz or np.nan)
            if row.upper and gate >= len(layout.qubits):
                upper[gate] = upper_end(layout, names, gate, row.upper)
        key = name, row.parallel, repeats[name, row.parallel, gate]
        errors.setdefault(key, np.full(gates, np.nan))[gate] = row.error
        repeats[name, row.parallel, gate] += 1
    for (name, parallel, _), values in errors.items():
        yield Sweep(name, *settings[name], values, parallel)


def _from_benchmarks(path: Path, problem: Problem) -> Iterator[Sweep]:
    b, gates = load_benchmarks(path, problem), len(problem.layout.gates)
    for number, chosen in enumerate(b.configurations):
        for parallel in (False, True):
            left = np.flatnonzero((b.configuration == number) & (b.parallel == parallel))
            while len(left):
                errors, first = (
                    np.full(gates, np.nan),
                    np.unique(b.gate[left], return_index=True)[1],
                )
                errors[b.gate[left[first]]], left = b.error[left[first]], np.delete(left, first)
                yield Sweep.of(f"{path}: {number}", chosen, errors, parallel)


def _from_journal(path: Path, problem: Problem) -> Iterator[Sweep]:
    """Rounds between which nothing moved are one configuration."""
    gates, name = problem.layout.gates, ""
    settings: dict[str, tuple[float, int]] = {}
    header, entries, _ = read_journal(path)
    by_detectors = isinstance(header.get("plan"), dict) and "cycles" in header["plan"]
    if by_detectors and not problem.circuit.waits:
        raise InputError(
            f"{path}: it measured by detectors, so give its circuit, with objective=memory"
        )
    rates = by_detectors * len(problem.layout.qubits)
    for entry in entries:
        if entry.settings:
            settings, name = settings | entry.settings, ""
        if entry.event == "round":
            if settings.keys() != set(gates) or len(entry.values or ()) != len(gates) + rates:
                raise InputError(f"{path}: its gates are not those of {problem.layout.name}")
            frequency, upper = map(np.array, zip(*(settings[gate] for gate in gates), strict=True))
            name = name or f"{path}: round {entry.number}"
            yield Sweep(name, frequency, upper, np.array(entry.values)[: len(gates)], True)


def _sweeps(path: Path, problem: Problem) -> list[Sweep]:
    if path.is_dir() or path.suffix == ".jsonl":
        return list(_from_journal(path / JOURNAL_FILE if path.is_dir() else path, problem))
    require_no_waits(problem)
    sheets = read_sheets(path)
    if rows := [row for sheet in sheets for row in log_rows(sheet) or ()]:
        return list(_from_rows(rows, problem))
    if benchmark_tables(sheets):
        return list(_from_benchmarks(path, problem))
    raise InputError(f"{path}: no header row has the columns {', '.join(COLUMNS)}")


def _stand_ins(errors: Floats) -> Bools:
    """Where a fit gave up and returned a value that it returns for many other gates too."""
    values, counts = np.unique(errors[np.isfinite(errors)], return_counts=True)
    suspects = [
        values[i]
        for i in np.flatnonzero(counts >= LEAST_REPEATS)
        if counts[i] >= SUSPECT_RATIO * np.median(counts[max(i - AROUND, 0) : i + AROUND + 1])
    ]
    return np.isin(errors, suspects)


def _cleaned(sweeps: Sequence[Sweep], problem: Problem) -> Log:
    used, (low, high) = problem.circuit.used, problem.processor.band_mhz
    frequency = np.array([sweep.frequency_mhz for sweep in sweeps])
    errors = np.where(used, [sweep.errors for sweep in sweeps], np.nan)
    if np.nanmedian(np.append(errors, 0)) > 0.5:
        raise InputError("most errors are above 0.5; give errors, and not fidelities")
    missing = np.isnan(frequency)
    outside = (frequency < low - STRAY_MHZ) | (frequency > high + STRAY_MHZ)
    if outside.mean() > 0.5:
        raise InputError(f"most frequencies lie outside the chip's band, {low:g} to {high:g} MHz")
    # A gate that stayed where it was may repeat its last measurement, so those count once.
    first = np.unique(
        np.stack([frequency, errors, 0 * errors + np.arange(len(used))], -1).reshape(-1, 3), axis=0
    )
    causes = {
        "read as no real benchmark does": (errors < SOUND_ERRORS[0]) | (errors > SOUND_ERRORS[1]),
        "repeat one value so often that they look like fits that failed": np.isin(
            errors, first[_stand_ins(first[:, 1]), 1]
        ),
        "have no frequency": missing,
        "lie outside the chip's band": outside,
    }
    notes = []
    for cause, bad in causes.items():
        if count := int((bad & np.isfinite(errors)).sum()):
            notes.append(f"{count} benchmarks {cause}, and are left out.")
        errors[bad] = np.nan
    if (gaps := missing & used).any():
        notes.append(
            f"{gaps.sum()} frequencies are missing, and are taken to be the gate's usual one."
        )
    masked = np.ma.masked_invalid(frequency)
    usual = np.ma.median(masked, axis=0).filled(np.ma.median(masked) if masked.count() else low)
    rows = zip(sweeps, np.where(missing, usual, frequency), errors, strict=True)
    kept = [s._replace(frequency_mhz=f, errors=e) for s, f, e in rows if np.isfinite(e).any()]
    return Log(kept, tuple(notes))


def load_log(paths: Sequence[PathLike], problem: Problem) -> Log:
    """All that these files hold, less the benchmarks that cannot be right."""
    sweeps = [sweep for path in paths for sweep in _sweeps(Path(path), problem)]
    with blame(", ".join(map(str, paths))):
        if not sweeps:
            raise InputError("there is no benchmark in it")
        return _cleaned(sweeps, problem)
