"""The estimator's tied weights: one per kind of error component, for the whole chip."""

import json
from collections.abc import Collection
from functools import cache
from typing import Annotated

from pydantic import Field

from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import require_choice
from snake_env.support.inputs.storage import PathLike, Record

WEIGHTS_VERSION = 1
MECHANISMS = ("floor", "relaxation", "dephasing", "stray", "distortion")

Weight = Annotated[float, Field(ge=0, le=1e4)]


class Weights(Record):
    """Each name is gate, mechanism and, for stray coupling, the two colliding transitions.

    `cz_stray` is with a neighbour in a CZ of its own, and `cz_stray_idle` with one that idles.
    """

    sq_floor: Weight
    sq_relaxation: Weight
    sq_dephasing: Weight
    sq_stray_01_01: Weight
    sq_stray_01_12: Weight
    sq_stray_12_12: Weight
    cz_floor: Weight
    cz_relaxation: Weight
    cz_dephasing: Weight
    cz_distortion: Weight
    cz_stray_01_01: Weight
    cz_stray_01_12: Weight
    cz_stray_12_12: Weight
    cz_stray_idle_01_01: Weight
    cz_stray_idle_01_12: Weight
    cz_stray_idle_12_12: Weight

    def without(self, *mechanisms: str) -> "Weights":
        """These weights with some mechanisms switched off."""
        for mechanism in mechanisms:
            require_choice("mechanism", mechanism, MECHANISMS)
        return self.model_copy(update=dict.fromkeys(weight_names(mechanisms), 0.0))

    def as_toml(self) -> str:
        document = storage.stamp("weights", WEIGHTS_VERSION, self.model_dump())
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in document.items())

    def save(self, path: PathLike) -> None:
        storage.write_bytes(path, self.as_toml().encode())


def mechanism_of(weight: str) -> str:
    """The second word of a weight's name."""
    return weight.split("_")[1]


def weight_names(mechanisms: Collection[str] = MECHANISMS) -> list[str]:
    return [name for name in Weights.model_fields if mechanism_of(name) in mechanisms]


def _read(name: PathLike) -> Weights:
    path = storage.find_config("weights", name)
    body = storage.unstamp(storage.read_toml(path), "weights", WEIGHTS_VERSION, path)
    return storage.validate(Weights, body, path)


@cache
def _default_weights() -> Weights:
    return _read("default")


def load_weights(weights: Weights | PathLike | None = None) -> Weights:
    """The estimator's weights.

    Args:
        weights: A TOML file, or `Weights`, which come back as they are.

    Returns:
        Those, or with no argument the default ones.
    """
    if weights is None:
        return _default_weights()
    return weights if isinstance(weights, Weights) else _read(weights)
