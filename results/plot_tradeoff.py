"""docs/images/tradeoff.png, from the official results: python results/plot_tradeoff.py"""

from pathlib import Path

from matplotlib.figure import Figure

from snake_env.benchmark import boards, load_results
from snake_env.plots import save_figure

ROOT = Path(__file__).parents[1]
CURVES = {
    "propagate: 5 rounds, default, 150": [
        f"propagate:{rounds}workers=1" for rounds in ("rounds=5,", "", "rounds=150,")
    ],
    "anneal: 10, 30, 300 sweeps": ["anneal:sweeps=10", "anneal:sweeps=30", "anneal"],
    "Snake: scope 1 to 4": [f"snake:scope={scope}" for scope in (1, 2, 3, 4)],
    "Snake, 5 passes": ["snake:scope=2,passes=5"],
    "toulbar2": ["toulbar2:seconds=1"],
    "agent:assign": ["agent:assign"],
    "agent:traverse": ["agent:traverse"],
    "agent:model-free: 1, 5 passes": ["agent:model-free,passes=1", "agent:model-free"],
}

if __name__ == "__main__":
    (board,) = boards(load_results([ROOT / "results/official/standard"]))
    standings = {standing.solver: standing for standing in board.standings}
    figure = Figure((8.5, 4), layout="constrained")
    axes = figure.subplots()
    for (label, specs), marker in zip(CURVES.items(), "osD^vP*X", strict=True):
        seconds = [standings[spec].seconds for spec in specs]
        percents = [100 * standings[spec].change_from_snake.value for spec in specs]
        axes.plot(seconds, percents, marker=marker, label=label)
    axes.set(xscale="log", xlabel="Seconds per processor", ylabel="Simulated change from Snake (%)")
    axes.set_title("The standard suite; lower is better")
    figure.legend(loc="outside right upper")
    save_figure(figure, ROOT / "docs/images/tradeoff.png")
