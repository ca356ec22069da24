"""The figures that `bench` saves."""

import shutil
from pathlib import Path

import pytest

from snake_env.benchmark import run_suite

from helpers import write_suite

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    run_suite(write_suite(folder, count=3), ["random"], folder)
    return folder


@pytest.fixture
def bench(finished, cli):
    """Runs the command on a copy of the finished run, so that it only has to draw."""
    shutil.copytree(finished, Path(), dirs_exist_ok=True)
    return lambda: cli.ok("bench", "small.toml", "--solver=random", "--out=.")


@pytest.mark.parametrize(("most", "note"), [(3, ""), (2, "\nthe first 2 of 3 processors")])
def test_a_plot_of_some_of_the_processors_says_so(bench, monkeypatch, most, note):
    titles = []
    monkeypatch.setattr("snake_env.benchmark.figures.MOST_PROCESSORS", most)
    monkeypatch.setattr(
        "snake_env.benchmark.figures.save_figure",
        lambda figure, _: titles.append(figure.axes[0].get_title()),
    )
    bench()
    assert titles[-1] == "surface:3" + note


def test_bench_replaces_only_its_own_figures(bench):
    Path("chip.png").write_bytes(b"my chip")
    for _ in range(2):
        assert "chip-2.png, errors.png" in bench()
    assert Path("chip.png").read_bytes() == b"my chip"
    assert sorted(p.name for p in Path().glob("*.png")) == ["chip-2.png", "chip.png", "errors.png"]
