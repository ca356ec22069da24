"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from snake_env.support.inputs import limits

OUT = ("-o", "--out", "--output")

ProcessorArgument = Annotated[
    str, Argument(metavar="PROCESSOR", help="A processor file, or layout@seed such as surface:5@0.")
]
ConfigurationArgument = Annotated[
    Path, Argument(metavar="CONFIGURATION", help="A configuration file.")
]
CircuitOption = Annotated[
    str | None, Option(metavar="NAME|FILE.stim", help="The default is the processor's own, or xeb.")
]
FamilyOption = Annotated[str, Option(help="The family to draw from: a name or a TOML file.")]
WeightsOption = Annotated[
    Path | None, Option(help="Estimator weights, in place of the shipped ones.")
]
SolverOption = Annotated[str, Option(metavar="SPEC", help="See `snake-env list`.")]
SeedOption = Annotated[int, Option(min=0, max=limits.SEED, help="Seeds whatever is random.")]
Output = Annotated[Path, Option(*OUT, help="The file to write.")]
OptionalOutput = Annotated[Path | None, Option(*OUT, help="The file to write.")]
PlotOption = Annotated[Path | None, Option(help="Save a heatmap of the chip (png, svg or pdf).")]
ExplainOption = Annotated[
    str | None,
    Option(metavar="GATE", help="Explain a qubit, or a coupler as A-B. --plot then shows that."),
]
ForceOption = Annotated[bool, Option("--force", help="Replace files that exist.")]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object.")]
WorkersOption = Annotated[
    int | None, Option(min=1, max=limits.WORKERS, help="Processes. The default is one per core.")
]
ConfigurationsOption = Annotated[
    int, Option(min=1, max=limits.RESTARTS, help="How many configurations to simulate.")
]
NoiseOption = Annotated[
    float, Option(min=0, max=1, help="The relative noise of a simulated benchmark.")
]
MaxMoveOption = Annotated[
    float | None,
    Option(
        metavar="MHZ", help="The farthest that a gate may move, or inf. On an imported chip, 50."
    ),
]
OnAssumedOption = Annotated[
    bool,
    Option(
        "--on-assumed", help="Let an imported chip's gates move on values that nobody measured."
    ),
]
