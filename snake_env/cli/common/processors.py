"""Saying what a processor file holds."""

from pathlib import Path
from typing import Any

from snake_env.cli.common.output import say
from snake_env.processor.processor import Processor


def gate_counts(processor: Processor) -> dict[str, Any]:
    return {"qubits": len(processor.layout.qubits), "couplers": len(processor.layout.couplers)}


def say_written(processor: Processor, output: Path) -> None:
    say("Wrote {}: {qubits} qubits, {couplers} couplers.".format(output, **gate_counts(processor)))
