"""Limits on input, far above real use. Past them the refusal is quick, and needs little memory."""

FILE_BYTES = 64_000_000  # a distance-71 processor takes 20 MB
CONFIG_BYTES = 1_000_000  # TOML
RESULTS_BYTES = 400_000_000  # one file of results, unpacked
NESTING = 32  # levels, in JSON or TOML
VALUES = 4_000_000  # in one JSON file, table or workbook
QUBITS = 20_000
COUPLERS_PER_QUBIT = 32
NEIGHBOURS_PER_QUBIT = 128  # with stray coupling
DEFECTS_PER_QUBIT = 500
OPTIONS_PER_GATE = 4_000  # 4 GHz of range for a coupler
TABLE_CELLS = 100_000_000  # gates × the most options of any; likewise qubits × spectrum samples
OBSERVED_ROWS = 4_096  # bins, candidates or frontier slots
PASSES = 10_000  # of a walk over the chip
ITERATIONS = 10_000  # of message passing
ROUNDS = 10_000  # of benchmarks, in one run
CYCLES = 10**12  # of a code, in one round
WORKERS = 1_024
ENVIRONMENTS = 65_536  # in one batch
POOL = 100_000  # processors that an environment lists or reuses
SWEEPS = 1_000_000  # of annealing
SECONDS = 1_000_000
RESTARTS = 100_000  # also Snake's seeds, and configurations to simulate
BUDGET = 10_000  # measurements per gate
REWARDS = 10**15  # in one training
STEPS_APART = 1_000_000  # a scope, or any other distance between gates
SEED = 10**30
