"""`export`: a result into a lab's files, or a problem into toulbar2's."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from snake_env import baselines
from snake_env.cli.common import options as opt
from snake_env.cli.common.output import check_writable, print_json, print_table, say
from snake_env.cli.common.reading import load_problem, read_start
from snake_env.cli.common.reports import print_warnings
from snake_env.estimator.problem import Problem
from snake_env.lab.advice.assumptions import warnings_for
from snake_env.lab.exporters import MAX_IF_MHZ, export_configuration
from snake_env.lab.exporters.copying import BIAS_LIST
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.support.inputs.errors import InputError


def export(
    processor: opt.ProcessorArgument,
    output: Annotated[
        Path,
        Option(
            *opt.OUT,
            metavar="DIR|FILE",
            help="A new folder for the copies, or toulbar2's .cfn file.",
        ),
    ],
    files: Annotated[
        list[Path] | None,
        Argument(
            metavar="[CONFIGURATION FILE...]",
            help="The frequencies to write, as JSON or CSV, and then your qibolab or QUAM files "
            "or their folder. Without them, the problem is written.",
        ),
    ] = None,
    max_if: Annotated[
        float, Option(metavar="MHZ", help="How far from its oscillator a drive may lie.")
    ] = MAX_IF_MHZ,
    options: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            help="For toulbar2: keep only this many options of each gate. The default is all.",
        ),
    ] = None,
    circuit: opt.CircuitOption = None,
    family: opt.FamilyOption = DEFAULT_FAMILY,
    weights: opt.WeightsOption = None,
    force: opt.ForceOption = False,
    json: opt.JsonOption = False,
    biases: Annotated[
        bool, Option(help="Write flux biases by your curves, or else the drives alone.")
    ] = True,
    strict: Annotated[
        bool, Option("--strict", help="Refuse a copy that would leave any bias for you to set.")
    ] = False,
) -> None:
    """Write frequencies into a copy of your qibolab or QUAM files.

    With no configuration, write the problem as a .cfn file for toulbar2, which needs the `exact`
    extra.
    """
    if files:
        problem = load_problem(processor, circuit, family, weights)
        _write_back(problem, files, output, json, max_if_mhz=max_if, biases=biases, strict=strict)
        return
    check_writable(output, force)
    problem = load_problem(processor, circuit, family, weights)
    baselines.export_toulbar2(problem, output, options)
    couplers = len(problem.layout.couplers)
    if json:
        print_json({"variables": len(problem.cost), "couplers": couplers})
    else:
        say(f"Wrote {output}. Its cost over {couplers} couplers is the mean cycle error.")


def _write_back(
    problem: Problem, files: list[Path], out: Path, json: bool, **settings: Any
) -> None:
    result_file, *lab_files = files
    if not lab_files:
        raise InputError("give the configuration, and then your qibolab or QUAM files")
    configuration = read_start(result_file, problem).configuration
    exported = export_configuration(problem, configuration, *lab_files, out=out, **settings)
    warnings = warnings_for(problem, configuration)
    if json:
        print_json({**asdict(exported), "warnings": warnings})
        return
    print_table(
        f"Wrote {len(exported.files)} files to {out}, with {len(exported.changes)} changes:",
        ["file", "entry", "was", "is"],
        ([file, where, f"{old:.12g}", f"{new:.12g}"] for file, where, old, new in exported.changes),
        text=2,
    )
    for note in exported.notes:
        say(note)
    if exported.biases_to_set:
        say(f"Before you use the copy, set the biases in {out / BIAS_LIST}:")
    for line in exported.biases_to_set:
        say(f"  {line}")
    reminder = "No pulse was changed, so interactions are not in these files."
    say(f"{reminder} Calibrate again:" if exported.recalibrate else reminder)
    for line in exported.recalibrate:
        say(f"  {line}")
    print_warnings(problem, warnings)
