"""Saying what a processor file holds."""

from pathlib import Path
from typing import Any

from snake_env.cli.common.output import say
from snake_env.processor.processor import Processor


def gate_counts(processor: Processor) -> dict[str, Any]:
    return {"qubits": len(processor.layout.qubits), "couplers": len(processor.layout.couplers)}


def say_written(processor: Processor, output: Path) -> None:
    layout = processor.layout
    say(f"Wrote {output}: {len(layout.qubits)} qubits, {len(layout.couplers)} couplers.")
