"""Qubit frequency optimization as Gymnasium environments. Importing this registers them."""

from snake_env import startup  # noqa: F401 (before all that is slow to import)

# isort: split
import pkgutil

# Inside a checkout this folder shadows a plain install, which alone holds `agents` and the rest.
__path__ = pkgutil.extend_path(__path__, __name__)

from snake_env.circuits.circuit import Circuit
from snake_env.circuits.layouts import named_layout
from snake_env.circuits.surface_codes import hexagonal_twin
from snake_env.engines.solver import Solver
from snake_env.envs import register_environments
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.explanation import explain
from snake_env.estimator.fitting import fit_weights
from snake_env.estimator.measurements import Benchmarks, simulate_benchmarks
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import Report
from snake_env.estimator.sources import generate, load_processor
from snake_env.estimator.terms import Term
from snake_env.lab.exporters import export_configuration
from snake_env.lab.importers import import_processor
from snake_env.moved import keep_old_names, moved_attribute
from snake_env.processor.configuration import Configuration
from snake_env.processor.configuration_files import load_configuration, save_configuration
from snake_env.processor.drift import drift
from snake_env.processor.files import save_processor
from snake_env.processor.layout import Layout
from snake_env.processor.processor import Processor
from snake_env.processor.weights import Weights, load_weights
from snake_env.rounds.learning.benchmark_files import load_benchmarks, save_benchmarks
from snake_env.rounds.learning.training import learn_estimator
from snake_env.rounds.protocol import Device, Refiner
from snake_env.support.inputs.errors import InputError

__version__ = "0.4.0"
__all__ = [
    "Benchmarks",
    "Circuit",
    "Configuration",
    "Device",
    "InputError",
    "Layout",
    "PairwiseCost",
    "Problem",
    "Processor",
    "Refiner",
    "Report",
    "Solver",
    "Term",
    "Weights",
    "drift",
    "explain",
    "export_configuration",
    "fit_weights",
    "generate",
    "hexagonal_twin",
    "import_processor",
    "learn_estimator",
    "load_benchmarks",
    "load_configuration",
    "load_processor",
    "load_weights",
    "named_layout",
    "save_benchmarks",
    "save_configuration",
    "save_processor",
    "simulate_benchmarks",
]

register_environments()
keep_old_names()
__getattr__ = moved_attribute
