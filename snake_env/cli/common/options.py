"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env.estimator.reach import MAX_MOVE_MHZ
from snake_env.support.inputs import limits

OUT = ("-o", "--out", "--output")

ProcessorArgument = Annotated[
    str,
    Argument(
        metavar="PROCESSOR",
        help="A processor's JSON file, or LAYOUT@SEED for a simulated one, such as surface:5@0.",
    ),
]
ConfigurationArgument = Annotated[
    Path, Argument(metavar="CONFIGURATION", help="The chip's frequencies, as a JSON or CSV file.")
]
CircuitOption = Annotated[
    str | None,
    Option(
        metavar="NAME|FILE",
        help="Which gates run together: a circuit in `snake-env list`, or a Stim file. The "
        "default is the processor's own, or xeb.",
    ),
]
FamilyOption = Annotated[
    str,
    Option(
        metavar="NAME|FILE",
        help="What simulated values are drawn from: a family in `snake-env list`, or a TOML file.",
    ),
]
WeightsOption = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="The estimator's weights, as the TOML file that `fit` writes. The default is "
        "the processor's own, or the shipped ones.",
    ),
]
SolverOption = Annotated[
    str,
    Option(
        metavar="SPEC",
        help="A solver or agent in `snake-env list`, as NAME or NAME:KEY=VALUE,KEY=VALUE.",
    ),
]
SeedOption = Annotated[
    int, Option(metavar="N", min=0, max=limits.SEED, help="Seeds whatever is random.")
]
Output = Annotated[Path, Option(*OUT, metavar="FILE", help="Save the processor, as JSON.")]
OptionalOutput = Annotated[
    Path | None, Option(*OUT, metavar="FILE", help="Save the processor, as JSON.")
]
ConfigurationOutput = Annotated[
    Path | None,
    Option(*OUT, metavar="FILE", help="Save the configuration: CSV if it ends in .csv, else JSON."),
]
PlotOption = Annotated[
    Path | None, Option(metavar="FILE", help="Save a heatmap of the chip, as PNG, SVG or PDF.")
]
ExplainOption = Annotated[
    str | None,
    Option(
        metavar="GATE",
        help="Print what causes the error of a qubit, or of a coupler written as A-B. --plot "
        "then shows that gate.",
    ),
]
ForceOption = Annotated[bool, Option("--force", help="Replace files that exist.")]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object.")]
WorkersOption = Annotated[
    int | None,
    Option(
        metavar="N",
        min=1,
        max=limits.WORKERS,
        help="How many processes to use. The default is one for each core.",
    ),
]
ConfigurationsOption = Annotated[
    int,
    Option(metavar="N", min=1, max=limits.RESTARTS, help="How many configurations to simulate."),
]
NoiseOption = Annotated[
    float,
    Option(
        metavar="FRACTION",
        min=0,
        max=1,
        help="The relative noise of a simulated benchmark, where 0.1 is 10%.",
    ),
]
MaxMoveOption = Annotated[
    float | None,
    Option(
        metavar="MHZ",
        help=f"The farthest that a gate may move, or inf. The default is {MAX_MOVE_MHZ:g} on "
        "an imported chip, and inf on a simulated one.",
    ),
]
OnAssumedOption = Annotated[
    bool,
    Option(
        "--on-assumed", help="Let an imported chip's gates move on values that nobody measured."
    ),
]
