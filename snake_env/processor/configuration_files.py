"""The configuration file. docs/files.md describes it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from snake_env.processor.configuration import UNSAID, Configuration
from snake_env.processor.configuration_tables import read_frequencies, read_table, write_table
from snake_env.processor.layout import Layout
from snake_env.processor.processor import Processor
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.inputs.storage import PathLike, Record
from snake_env.support.numerics.arrays import Floats, Ints

CONFIGURATION_VERSION = 1


class _Interaction(Record):
    qubits: tuple[str, str]
    interaction_mhz: float
    upper: str | None = None


class _ConfigurationFile(Record):
    processor: str = ""
    idle_mhz: dict[str, float]
    couplers: tuple[_Interaction, ...] = ()


def save_configuration(configuration: Configuration, processor: Processor, path: PathLike) -> None:
    """Write a configuration, atomically.

    Args:
        configuration: Its frequencies.
        processor: The chip.
        path: A table if it ends in `.csv`, and otherwise JSON.
    """
    layout = processor.layout
    configuration.check_fits(layout)
    if Path(path).suffix.lower() == ".csv":
        write_table(configuration, layout, path)
        return
    upper = configuration.stated_upper.tolist()
    couplers = []
    for coupler, pair in enumerate(layout.couplers):
        names = [layout.qubits[qubit] for qubit in pair]
        couplers.append(
            {
                "qubits": names,
                "interaction_mhz": configuration.interaction_mhz[coupler],
                "upper": None if upper[coupler] == UNSAID else names[upper[coupler]],
            }
        )
    body = {
        "processor": processor.name,
        "idle_mhz": dict(zip(layout.qubits, configuration.idle_mhz.tolist(), strict=True)),
        "couplers": couplers,
    }
    storage.write_json(path, storage.stamp("configuration", CONFIGURATION_VERSION, body))


def load_partly(path: PathLike, processor: Processor) -> tuple[Floats, Ints]:
    """Each gate's frequency and `upper`, from a file that may give the idles alone. An interaction
    that it leaves out is NaN."""
    layout = processor.layout
    if _is_a_table(path):
        return read_frequencies(path, layout, needed=len(layout.qubits))
    file = _read(path)
    upper = np.full(len(layout.gates), UNSAID)
    if file.couplers:
        whole = _ordered(file, layout, path)
        upper[len(layout.qubits) :] = whole.stated_upper
        return whole.frequency_mhz, upper
    with blame(path):
        _match_names("idle_mhz", list(file.idle_mhz), layout.qubits, layout)
    return np.array([file.idle_mhz.get(gate, np.nan) for gate in layout.gates]), upper


def _is_a_table(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")


def _read(path: PathLike) -> _ConfigurationFile:
    body = storage.unstamp(storage.read_json(path), "configuration", CONFIGURATION_VERSION, path)
    return storage.validate(_ConfigurationFile, body, path)


def load_configuration(path: PathLike, processor: Processor) -> Configuration:
    """Read our JSON or a table, and put it in the order of this processor's qubits and couplers.

    Args:
        path: The file.
        processor: The chip.

    Returns:
        Frequencies in MHz, as the file has them.
    """
    if _is_a_table(path):
        return read_table(path, processor.layout)
    return _ordered(_read(path), processor.layout, path)


def _ordered(file: _ConfigurationFile, layout: Layout, path: PathLike) -> Configuration:
    """The file's frequencies, matched by name to the layout's qubits and couplers."""
    with blame(path):
        _match_names("idle_mhz", list(file.idle_mhz), layout.qubits, layout)
        pairs = [(layout.qubits[a], layout.qubits[b]) for a, b in layout.couplers]
        found = ["-".join(sorted(row.qubits)) for row in file.couplers]
        wanted = ["-".join(sorted(pair)) for pair in pairs]
        _match_names("couplers", found, wanted, layout)
        by_name = dict(zip(found, file.couplers, strict=True))
        rows = [by_name[name] for name in wanted]
        upper = []
        for name, pair, row in zip(wanted, pairs, rows, strict=True):
            if row.upper not in (None, *pair):
                raise InputError(f"couplers: {name}: upper is {row.upper!r}, not one of its qubits")
            upper.append(UNSAID if row.upper is None else pair.index(row.upper))
        return Configuration(
            np.array([file.idle_mhz[name] for name in layout.qubits]),
            np.array([row.interaction_mhz for row in rows]),
            np.array(upper),
        )


def _match_names(field: str, found: Sequence[str], wanted: Sequence[str], layout: Layout) -> None:
    """Refuse the names that were found, unless they are the wanted ones, each once."""
    if extra := sorted(set(found) - set(wanted)):
        raise InputError(f"{field}: {extra[0]!r} is not on {layout.name}")
    if missing := sorted(set(wanted) - set(found)):
        raise InputError(f"{field}: {missing[0]!r} is missing ({len(missing)} in all)")
    if len(found) > len(wanted):
        twice = next(name for name in found if found.count(name) > 1)
        raise InputError(f"{field}: {twice!r} is listed twice")
