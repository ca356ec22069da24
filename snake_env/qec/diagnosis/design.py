"""Which statistics of a circuit's detectors tell of which of its errors.

An error of chance p has the *strength* −ln(1 − 2p)/2. The strengths of all the errors that flip a
whole set of detectors add up to a sum that the parities of that set give exactly, and that sum is
linear in the strength of each noise channel. Sets of three and four tell a two-qubit gate's errors
from those of its qubits far better than pairs do.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load on first use, which keeps them out of every command's start

from snake_env.circuits.boundaries import with_ideal_ends
from snake_env.circuits.cycles import count_cycles
from snake_env.circuits.noise import STRONGEST, add_noise, flips
from snake_env.circuits.stim_files import parse, qubit_groups
from snake_env.qec.diagnosis.folding import REACH, Fold, folded, unrolled
from snake_env.qec.diagnosis.kernels import SUBSETS, WIDEST
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints

PROBE = 1e-7
PARTS = 15  # a channel's errors come in whole fifteenths of it
MOST_FLIPPED = 6  # an error that flips more detectors than this brings no sets of its own
MOST_DETECTORS = 100_000_000  # in one shot


class Source(NamedTuple):
    """One channel on one qubit or pair. It is taken to be as strong every time that it acts."""

    channel: str
    qubits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Design:
    """Sets that differ only by a shift in time form a *group*, and are counted together."""

    program: Any  # the whole Stim circuit, without noise
    cycles: int  # in one shot
    fold: Fold
    sources: list[Source]
    flipped: Any  # sparse [error, detector], in the folded circuit
    shares: Any  # sparse [error, source]
    sets: Ints  # [set, WIDEST], padded with -1
    group: Ints  # by set
    subsets: Ints  # [group, bit mask]: the group of that subset, or -1
    sums: Any  # sparse [group, source]
    places: Floats  # by group: its sets in a whole shot
    owner: Ints  # by group of single detectors: the qubit that they begin on; else -1

    @cached_property
    def flips(self) -> Floats:
        """For each source, the detection events in a shot per unit of its strength."""
        return (self.places * (self.owner >= 0)) @ self.sums

    @cached_property
    def strongest(self) -> Floats:
        return np.array([STRONGEST[source.channel] for source in self.sources])

    def pauli(self, strength: Floats) -> Floats:
        """Each source's Pauli error. The two are the same while they are small."""
        return -self.strongest * np.expm1(-strength / self.strongest)

    def strength(self, pauli: Floats) -> Floats:
        """The inverse."""
        return -self.strongest * np.log((1 - pauli / self.strongest).clip(1e-12))


def _errors(program: Any) -> tuple[list[Source], Any, Any]:
    """Errors that flip the same detectors are one."""
    numbers: dict[Source, int] = {}
    swaps = "SWAP" in str(program)

    def rate(channel: str, qubits: tuple[int, ...]) -> float:
        return PROBE * (channel != "cphase" or swaps)

    def tag(channel: str, qubits: tuple[int, ...]) -> str:
        return str(numbers.setdefault(Source(channel, tuple(sorted(qubits))), len(numbers)))

    errors: dict[tuple[int, ...], int] = {}
    entries = [
        (round(PARTS * chance / PROBE), errors.setdefault(tuple(hit), len(errors)), int(source))
        for source, chance, hit in flips(add_noise(program, rate, tag))
        if hit
    ]
    if not entries:
        raise InputError("no error of its gates or measurements flips a detector")
    parts, error, source = np.array(entries).T
    seen, source = np.unique(source, return_inverse=True)
    ends, detectors = np.cumsum([0, *map(len, errors)]), np.concatenate(list(errors))
    shape = len(errors), program.num_detectors
    flipped = scipy.sparse.csr_array((np.ones(len(detectors), np.int64), detectors, ends), shape)
    sources = list(numbers)
    return [sources[i] for i in seen], flipped, scipy.sparse.csr_array((parts, (error, source)))


def _sets(flipped: Any) -> Ints:
    """Every detector, and every few that one error flips together."""
    sizes, found = np.diff(flipped.indptr), [np.arange(flipped.shape[1])[:, None]]
    for size in range(2, MOST_FLIPPED + 1):
        whole = flipped.indices[flipped.indptr[:-1][sizes == size, None] + np.arange(size)]
        for count in range(2, min(size, WIDEST) + 1):
            found.append(whole[:, list(combinations(range(size), count))].reshape(-1, count))
    padded = [np.pad(x, ((0, 0), (0, WIDEST - x.shape[1])), constant_values=-1) for x in found]
    return np.unique(np.concatenate(padded).astype(np.int64), axis=0)


def _owners(program: Any) -> Ints:
    """For each detector, the qubit of its earliest measurement."""
    measured, owners = list[int](), []
    for item in program:
        if item.name == "DETECTOR":
            owners.append(measured[min((t.value for t in item.targets_copy()), default=-1)])
        elif count := item.num_measurements:
            qubits = [group[0] for group in qubit_groups(item) if group]
            measured += qubits if len(qubits) == count else [0] * count
    return np.array(owners)


def _covering(flipped: Any, sets: Ints) -> Any:
    """Sparse [set, error]: whether it flips the whole set."""
    by_detector = scipy.sparse.csr_array(flipped.T)
    found = by_detector[sets[:, 0]]
    for column in np.where(sets < 0, sets[:, :1], sets).T[1:]:
        found = found.multiply(by_detector[column])
    return scipy.sparse.csr_array(found)


def _grouped(sets: Ints, sums: Any, owners: Ints) -> tuple[Ints, Ints, Ints]:
    """A set for each group, each set's group, and each set's subsets. Sets are alike if all their
    subsets are, which random sums of whole numbers tell."""
    rng = np.random.default_rng(0)
    names, mixing, salts = (
        rng.integers(2**62, size=n) for n in (len(owners), sums.shape[1], SUBSETS)
    )
    masks = np.arange(SUBSETS) >> np.arange(WIDEST)[:, None] & 1
    keys = np.where(sets < 0, 0, names[sets]) @ masks
    order = np.argsort(keys[:, -1])
    subsets = order[np.searchsorted(keys[order, -1], keys).clip(max=len(order) - 1)]
    valid = (np.arange(SUBSETS) > 0) & ((sets < 0) @ masks == 0)
    rows = sums @ mixing + names[owners[sets[:, 0]] % len(names)]
    _, first, group = np.unique((rows[subsets] * valid) @ salts, True, True)
    return first, group, np.where(valid, group[subsets], -1)


@lru_cache(maxsize=8)
def design_of(text: str) -> Design:
    """For a Stim circuit, whose own noise is ignored."""
    given = parse(text)
    whole = given.without_noise()
    if not 0 < whole.num_detectors <= MOST_DETECTORS:
        raise InputError(f"it must have from 1 to {MOST_DETECTORS:,} detectors")
    ready = with_ideal_ends(given).without_noise()
    program, fold = folded(ready)
    sources, flipped, shares = _errors(program)
    spans = flipped.indices[flipped.indptr[1:] - 1] - flipped.indices[flipped.indptr[:-1]]
    if fold.extra and spans.max() > REACH * fold.step:
        program, fold = unrolled(ready), Fold()
        sources, flipped, shares = _errors(program)
    sets, owners = _sets(flipped), _owners(program)
    sums = _covering(flipped, sets) @ shares
    first, group, subsets = _grouped(sets, sums, owners)
    sums = sums[first]
    order = scipy.sparse.csgraph.reverse_cuthill_mckee(
        scipy.sparse.csr_matrix(sums.T @ sums), True
    )  # for a narrow band
    repeated = (sets[:, 0] >= fold.first) & (sets[:, 0] < fold.first + fold.step)
    cycles = count_cycles(program)
    return Design(
        whole,
        cycles + fold.extra * max(round(cycles * fold.step / program.num_detectors), 1),
        fold,
        [sources[i] for i in order],
        flipped,
        shares[:, order] / PARTS,
        sets,
        group,
        subsets[first],
        (sums[:, order] / PARTS).sorted_indices(),
        np.bincount(group, 1 + fold.extra * repeated).astype(float),
        np.where(sets[first, 1] < 0, owners[sets[first, 0]], -1),
    )
