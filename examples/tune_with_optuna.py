"""Tune a training config with Optuna: python tune_with_optuna.py [TRIALS] [STEPS]

Each trial is one `snake-env train`, judged on validation processors. Needs `pip install optuna`.
"""

import json
import subprocess
import sys
import tempfile

import optuna

TRIALS = int(sys.argv[1]) if len(sys.argv) > 1 else 20
STEPS = int(sys.argv[2]) if len(sys.argv) > 2 else 30_000


def validation_error(trial: optuna.Trial) -> float:
    trial.suggest_float("ppo.learning_rate", 0.01, 0.2, log=True)
    trial.suggest_float("ppo.ent_coef", 0.05, 1.0, log=True)
    settings = {"steps": STEPS, "validation.processors": 4, **trial.params}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "snake_env", "train", "raw", "--out", folder, "--json"]
        command += [f"--set={key}={value}" for key, value in settings.items()]
        done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)["validation_error"]


study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
study.optimize(validation_error, n_trials=TRIALS)
best = " ".join(f"--set {key}={value:.3g}" for key, value in study.best_params.items())
print(f"Simulated validation error {study.best_value:.3e}, by: snake-env train raw {best}")
