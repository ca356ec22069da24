"""The papers' experiments, redone in simulation.

Each name in `STUDIES` is a module with `run(lab) -> Findings`. The other modules serve them:

- all studies: `lab`, `findings`, `paper`, `as_published` and `trials`;
- those that decode: `memory`;
- `hardware`: `measurements`, `estimators`, `trees`, `defects`, `scans` and `forecasts`;
- `diagnosis`: `detection_events` and `planted_leakage`;
- `calibration` and `refit`: `fidelity`, `fit_targets` and `measured_fit`.
"""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING

from snake_env.support.inputs.errors import InputError, require_choice
from snake_env.support.inputs.storage import PathLike

if TYPE_CHECKING:
    from snake_env.studies.findings import Findings

STUDIES = {
    "calibration": "the simulator against Table V",
    "scope": "error against Snake's scope",
    "traversal": "tuning the traversal rule, the heuristic and the seed",
    "healing": "drift, healing and standby configurations",
    "mitigation": "the 16 combinations of mitigation strategies",
    "specificity": "optimizing for CZXEB against optimizing for any circuit",
    "scaling": "error against size, with the saturation fit",
    "stitching": "regions optimized apart, then joined",
    "solvers": "annealing, toulbar2 and SciPy in the same time",
    "inner": "the inner optimizer against proved optima",
    "bound": "the gap between the lower bound and the best known",
    "hex": "the hexagonal lattice against the square one",
    "logical": "logical error rates of the solvers",
    "waits": "what it is worth to count a data qubit's wait in the objective",
    "diagnosis": "how well detection events tell each gate's error; Google's own with --data",
    "steer": "a week of keeping a code healthy by its detectors, in logical errors",
    "spectator": "the stray term against a simulation in QuTiP",
    "fsim": "leakage maps, and calibrated fSim gates",
    "rewards": "the model-free agent's error against the rewards that it has seen",
    "raw": "the raw agent on chips that share unknown mechanisms, and on chips with none",
    "truth": "how much of each solver's lead is left on the hidden truth",
    "discover": "learning a chip's estimator, against the strength of what is unknown",
    "hardware": "Google's benchmarks and scans, beside our simulation and estimators; needs --data",
    "willow": "the willow family against Google's published calibration",
    "refit": "fit a shipped family and its weights again",
}
TAKE_A_FAMILY = (
    "calibration",
    "scope",
    "mitigation",
    "specificity",
    "scaling",
    "stitching",
    "hex",
    "truth",
    "discover",
    "willow",
    "refit",
    "diagnosis",
)

__all__ = ["run_study"]


def run_study(
    name: str,
    quick: bool = False,
    workers: int | None = 1,
    progress: Callable[[int, int], None] | None = None,
    family: str | None = None,
    data: PathLike | None = None,
) -> "Findings":
    """Redo one of the papers' experiments.

    Args:
        name: See `snake-env list`.
        quick: Whether to make a rough run on few, small chips.
        workers: How many processes to use.
        progress: Called with the work done and the work in all.
        family: A name or a TOML file in place of the study's own, where it takes one.
        data: The measurements that `hardware` needs, and `refit` of the family `measured`: a log,
            or a folder that holds Google's published files. With a folder of Google's detection
            events, `diagnosis` runs on those.

    Returns:
        Its `tables` and `figure`; `save(folder)` writes them.
    """
    from snake_env.studies.lab import Lab
    from snake_env.support.numerics.parallel import process_pool

    require_choice("study", name, STUDIES)
    module = importlib.import_module(f"{__name__}.{name}")
    if family is not None and name not in TAKE_A_FAMILY:
        raise InputError(f"{name} takes no family; these do: {', '.join(TAKE_A_FAMILY)}")
    needs_data = name == "hardware" or (name == "refit" and family == "measured")
    has_data = data is not None
    if has_data != needs_data and name != "diagnosis":
        raise InputError(
            "hardware needs --data, as does refit --family measured; diagnosis may take it, and no "
            "other study does. docs/calibration.md says where the measurements are published"
        )
    with process_pool(workers) as pool:
        return module.run(Lab(pool, quick, progress, family, data))
