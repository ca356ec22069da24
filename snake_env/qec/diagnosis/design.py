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
from snake_env.circuits.noise import PROBE, STRONGEST, add_noise, flips
from snake_env.circuits.stim_files import parse, qubit_groups
from snake_env.qec.diagnosis.folding import REACH, Fold, folded, unrolled
from snake_env.qec.diagnosis.kernels import SUBSETS, WIDEST
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Floats, Ints

PARTS = 15  # a channel's errors come in whole fifteenths of it
MOST_FLIPPED = 6  # an error that flips more detectors than this brings no sets of its own
MOST_DETECTORS = 100_000_000  # in one shot


class Source(NamedTuple):
    """One channel on one qubit or pair. It is taken to be as strong every time that it acts."""

    channel: str
    qubits: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Design:
    """The design matrix of the fit, `sums`, and what is needed to count its statistics.

    Sets of detectors that differ only by a shift in time form a *group*, and are counted together.
    Errors, detectors and sets are those of the folded circuit.

    Attributes:
        program: The whole Stim circuit, without noise.
        shortened: The folded one.
        shortened_cycles: How many that has.
        fold: Which detectors stand for the cycles that were left out.
        sources: The unknowns of the fit.
        flipped: Sparse [error, detector]: 1 where that error flips that detector.
        shares: Sparse [error, source]: the share of the source's strength that the error has.
        sets: Indexed [set, WIDEST]: its detectors, padded with -1.
        group: Each set's.
        subsets: Indexed [group, bit mask]: the group of that subset, or -1 if there is none.
        sums: Sparse [group, source]: the share of the source's strength that flips a whole set.
        places: For each group, how many sets it has in a whole shot.
        owner: For each group of single detectors, the qubit that they begin on. For others, -1.
    """

    program: Any
    shortened: Any
    shortened_cycles: int
    fold: Fold
    sources: list[Source]
    flipped: Any
    shares: Any
    sets: Ints
    group: Ints
    subsets: Ints
    sums: Any
    places: Floats
    owner: Ints

    @cached_property
    def cycles(self) -> int:
        """How many one whole shot has."""
        per_period = round(self.shortened_cycles * self.fold.step / self.shortened.num_detectors)
        return self.shortened_cycles + self.fold.extra * max(per_period, 1)

    @cached_property
    def is_single(self) -> Bools:
        """For each group, whether its sets are single detectors."""
        return self.owner >= 0

    @cached_property
    def detector_places(self) -> Floats:
        """`places` for the groups of single detectors, and 0 for the others."""
        return np.where(self.is_single, self.places, 0.0)

    @cached_property
    def flips(self) -> Floats:
        """For each source, the detection events in a shot per unit of its strength."""
        return self.detector_places @ self.sums

    @cached_property
    def bandwidth(self) -> int:
        """How many diagonals of sumsᵀ sums are filled, from the main one down."""
        return _widest_span(self.sums) + 1

    @cached_property
    def strongest(self) -> Floats:
        """The largest Pauli error that each source can have."""
        return np.array([STRONGEST[source.channel] for source in self.sources])

    def pauli(self, strength: Floats) -> Floats:
        """Each source's Pauli error. The two are the same while they are small."""
        return -self.strongest * np.expm1(-strength / self.strongest)

    def strength(self, pauli: Floats) -> Floats:
        """The inverse of `pauli`."""
        return -self.strongest * np.log((1 - pauli / self.strongest).clip(1e-12))


def _widest_span(matrix: Any) -> int:
    """The greatest distance from a row's first entry to its last, in a sorted CSR matrix."""
    filled_rows = np.flatnonzero(np.diff(matrix.indptr))
    first = matrix.indices[matrix.indptr[filled_rows]]
    last = matrix.indices[matrix.indptr[filled_rows + 1] - 1]
    return int((last - first).max())


def _with_probes(program: Any) -> tuple[Any, list[Source]]:
    """The program with a tiny error from every source, tagged with that source's number."""
    numbers: dict[Source, int] = {}
    has_swaps = "SWAP" in str(program)

    def rate(channel: str, qubits: tuple[int, ...]) -> float:
        # Only a gate that swaps its qubits leaves an unwanted conditional phase.
        return 0.0 if channel == "cphase" and not has_swaps else PROBE

    def tag(channel: str, qubits: tuple[int, ...]) -> str:
        source = Source(channel, tuple(sorted(qubits)))
        return str(numbers.setdefault(source, len(numbers)))

    noisy = add_noise(program, rate, tag)
    return noisy, list(numbers)


def _errors(program: Any) -> tuple[list[Source], Any, Any]:
    """The sources that detectors see, `Design.flipped`, and `Design.shares` in whole PARTS.

    Errors that flip the same detectors count as one.
    """
    noisy, sources = _with_probes(program)
    errors: dict[tuple[int, ...], int] = {}  # from the detectors that one flips to its number
    entries = []
    for tag, chance, detectors in flips(noisy):
        if detectors:
            error = errors.setdefault(tuple(detectors), len(errors))
            entries.append((round(PARTS * chance / PROBE), error, int(tag)))
    if not entries:
        raise InputError("no error of its gates or measurements flips a detector")

    parts, error_numbers, source_numbers = np.array(entries).T
    seen, columns = np.unique(source_numbers, return_inverse=True)
    shares = scipy.sparse.csr_array((parts, (error_numbers, columns)))

    indices = np.concatenate(list(errors))
    indptr = np.cumsum([0, *map(len, errors)])
    ones = np.ones(len(indices), np.int64)
    shape = len(errors), program.num_detectors
    flipped = scipy.sparse.csr_array((ones, indices, indptr), shape=shape)
    return [sources[i] for i in seen], flipped, shares


def padded(sets: Ints) -> Ints:
    return np.pad(sets, ((0, 0), (0, WIDEST - sets.shape[1])), constant_values=-1)


def _sets(flipped: Any) -> Ints:
    """Every detector, and every set of up to WIDEST that one error flips together."""
    found = [np.arange(flipped.shape[1])[:, None]]
    error_sizes = np.diff(flipped.indptr)
    for error_size in range(2, MOST_FLIPPED + 1):
        starts = flipped.indptr[:-1][error_sizes == error_size]
        detectors = flipped.indices[starts[:, None] + np.arange(error_size)]
        for set_size in range(2, min(error_size, WIDEST) + 1):
            choices = list(combinations(range(error_size), set_size))
            found.append(detectors[:, choices].reshape(-1, set_size))
    with_repeats = np.concatenate([padded(sets) for sets in found]).astype(np.int64)
    return np.unique(with_repeats, axis=0)


def _owners(program: Any) -> Ints:
    """For each detector, the qubit of its earliest measurement."""
    measured: list[int] = []  # the qubit of each measurement so far
    owners = []
    for item in program:
        if item.name == "DETECTOR":
            # A target counts back from the latest measurement, which is -1.
            earliest = min((target.value for target in item.targets_copy()), default=-1)
            owners.append(measured[earliest])
        elif count := item.num_measurements:
            qubits = [group[0] for group in qubit_groups(item) if group]
            measured += qubits if len(qubits) == count else [0] * count
    return np.array(owners)


def covering(flipped: Any, sets: Ints) -> Any:
    """Sparse [set, error]: whether the error flips the whole set."""
    by_detector = scipy.sparse.csr_array(flipped.T)
    # Padding becomes the set's first detector again, which leaves the product as it is.
    detectors = np.where(sets < 0, sets[:, :1], sets)
    flips_all = by_detector[detectors[:, 0]]
    for column in range(1, WIDEST):
        flips_all = flips_all.multiply(by_detector[detectors[:, column]])
    return scipy.sparse.csr_array(flips_all)


def _subsets(sets: Ints, detector_hashes: Ints) -> tuple[Ints, Bools]:
    """Two tables over [set, bit mask]: which set that subset is, and whether there is one.

    There is none if the mask is empty, or takes in padding.
    """
    is_padding = sets < 0
    bits = (np.arange(SUBSETS) >> np.arange(WIDEST)[:, None]) & 1  # [place in a set, bit mask]
    subset_hashes = np.where(is_padding, 0, detector_hashes[sets]) @ bits
    set_hashes = subset_hashes[:, -1]
    order = np.argsort(set_hashes)
    ranks = np.searchsorted(set_hashes[order], subset_hashes).clip(max=len(order) - 1)
    exists = (np.arange(SUBSETS) > 0) & (is_padding @ bits == 0)
    return order[ranks], exists


def _grouped(sets: Ints, sums: Any, owners: Ints) -> tuple[Ints, Ints, Ints]:
    """One set to stand for each group, each set's group, and the groups of each set's subsets.

    Two sets are in one group if each subset of one has the same sum and owner as that of the other.
    They are compared by hashes, which are sums of random whole numbers.
    """
    rng = np.random.default_rng(0)
    detector_hashes = rng.integers(2**62, size=len(owners))
    source_hashes = rng.integers(2**62, size=sums.shape[1])
    mask_hashes = rng.integers(2**62, size=SUBSETS)
    subsets, exists = _subsets(sets, detector_hashes)

    owner_hashes = detector_hashes[owners[sets[:, 0]] % len(detector_hashes)]
    own_hashes = sums @ source_hashes + owner_hashes
    hashes = np.where(exists, own_hashes[subsets], 0) @ mask_hashes
    _, representatives, group = np.unique(hashes, return_index=True, return_inverse=True)
    return representatives, group, np.where(exists, group[subsets], -1)


def _banded_order(sums: Any) -> Ints:
    """An order of the sources in which the fit's normal equations have a narrow band."""
    coupled = scipy.sparse.csr_matrix(sums.T @ sums)
    return scipy.sparse.csgraph.reverse_cuthill_mckee(coupled, symmetric_mode=True)


@lru_cache(maxsize=8)
def design_of(text: str) -> Design:
    """The design of a Stim circuit, whose own noise is ignored."""
    given = parse(text)
    noiseless = given.without_noise()
    if not 0 < noiseless.num_detectors <= MOST_DETECTORS:
        raise InputError(f"it must have from 1 to {MOST_DETECTORS:,} detectors")

    whole = with_ideal_ends(given).without_noise()
    program, fold = folded(whole)
    sources, flipped, shares = _errors(program)
    if fold.extra and _widest_span(flipped) > REACH * fold.step:
        # Some error reaches past the periods that were kept, so the circuit cannot be folded.
        program, fold = unrolled(whole), Fold()
        sources, flipped, shares = _errors(program)

    sets = _sets(flipped)
    owners = _owners(program)
    set_sums = covering(flipped, sets) @ shares
    representatives, group, subsets = _grouped(sets, set_sums, owners)
    sums = set_sums[representatives]
    order = _banded_order(sums)
    is_single = sets[representatives, 1] < 0
    return Design(
        program=noiseless,
        shortened=program,
        shortened_cycles=count_cycles(program),
        fold=fold,
        sources=[sources[i] for i in order],
        flipped=flipped,
        shares=shares[:, order] / PARTS,
        sets=sets,
        group=group,
        subsets=subsets[representatives],
        sums=(sums[:, order] / PARTS).sorted_indices(),
        places=np.bincount(group, weights=fold.copies(sets[:, 0])).astype(float),
        owner=np.where(is_single, owners[sets[representatives, 0]], -1),
    )
