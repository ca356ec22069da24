"""Which oscillator feeds each of qibolab's channels. That is in platform.py, which is parsed and
never run, so only what it spells out is found."""

import ast
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError


def _channel(node: ast.expr | None) -> str | None:
    """From `"0/drive"` or `qubits[0].drive`."""
    match node:
        case ast.Constant(str(name)):
            return name
        case ast.Attribute(ast.Subscript(slice=ast.Constant(str() | int() as qubit)), "drive"):
            return f"{qubit}/drive"
    return None


def _oscillator(node: ast.expr) -> str | None:
    """From `"0/lo"` or `IqChannel(lo="0/lo")`."""
    if isinstance(node, ast.Call):
        node = next((word.value for word in node.keywords if word.arg == "lo"), node)
    match node:
        case ast.Constant(str(name)):
            return name
    return None


def _qblox_links(module: ast.expr | None, layout: ast.expr) -> Iterator[tuple[str, str]]:
    """From an entry such as `"qcm_rf0": (8, {1: [0]})`, named as by qibolab's `infer_los`."""
    name = _channel(module) or ""
    if not name.startswith("qcm_rf"):
        return
    try:
        _, ports = ast.literal_eval(layout)
        for port, qubits in ports.items():
            for qubit in qubits:
                yield f"{qubit}/drive", f"{name}/o{str(port).lstrip('io')}/lo"
    except (ValueError, TypeError, AttributeError):  # It is computed, or is something else.
        return


def _links(tree: ast.AST) -> Iterator[tuple[str | None, str | None]]:
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Subscript(slice=key)], value):
                yield _channel(key), _oscillator(value)
            case ast.Dict(keys, values):
                for entry, value in zip(keys, values, strict=True):
                    yield _channel(entry), _oscillator(value)
                    yield from _qblox_links(entry, value)


def read_wiring(platform: Path, oscillators: dict[str, Any]) -> dict[str, set[str]]:
    """For each channel, those of these oscillators that the file links it to."""
    try:
        tree = ast.parse(storage.read_bytes(platform, limits.CONFIG_BYTES))
    except (InputError, SyntaxError, ValueError, RecursionError, MemoryError):
        return {}
    wiring: dict[str, set[str]] = {}
    for channel, oscillator in _links(tree):
        if channel is not None and oscillator is not None and oscillator in oscillators:
            wiring.setdefault(channel, set()).add(oscillator)
    return wiring
