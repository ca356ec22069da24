"""Stepping many episodes in one call."""

from typing import Any

from numba import typed

from snake_env.arrays import Floats, Ints
from snake_env.envs.candidate_kernels import advance
from snake_env.jit import i64, kernel

# A Numba typed list of what `advance` takes first. Handing one to a kernel costs the same however
# many arrays it holds. Its own methods compile anew in every process; the two below are cached.
Episodes = Any
COMPLETED, FORESEEN = 0, 1


@kernel
def repeated(episode: Any, count: int) -> Episodes:
    episodes = typed.List()
    for _ in range(count):
        episodes.append(episode)
    return episodes


@kernel
def put(episodes: Episodes, index: int, episode: Any) -> None:
    episodes[index] = episode


@kernel
def advance_one(
    episodes: Episodes, at: int, choice: int, rows: int, observation: Floats
) -> tuple[float, float]:
    board, order, sublattice = episodes[0]
    return advance(board, order, sublattice, at, choice, rows, observation)


@kernel
def advance_many(
    episodes: Episodes,
    chosen: Ints,
    at: Ints,
    choices: Ints,
    rows: int,
    observations: Floats,
    costs: Floats,
) -> None:
    """Step the episodes in `chosen`. `costs` is indexed [COMPLETED or FORESEEN, episode]."""
    for i in chosen:
        board, order, sublattice = episodes[i]
        result = advance(board, order, sublattice, at[i], i64(choices[i]), rows, observations[i])
        costs[COMPLETED, i], costs[FORESEEN, i] = result
