"""What a release made public stays, and is documented. Each fixtures/release-*/surface.txt is
what surface.py printed at that release."""

import importlib
import inspect
import pickle
import re
from dataclasses import is_dataclass

import pytest
import typer

import snake_env
from snake_env.cli import app
from snake_env.envs.observations.table import ObservationTable

from helpers import FIXTURES
from surface import public_objects, surface

RELEASED = {
    line
    for path in FIXTURES.glob("release-*/surface.txt")
    for line in path.read_text().splitlines()
}
PUBLIC = dict(public_objects())


def test_no_name_parameter_or_flag_is_gone():
    assert {"snake_env.Problem(weights=)", "snake-env optimize --solver"} < RELEASED
    assert {"snake_env.rounds.maintain(resume=)", "snake-env maintain --resume"} < RELEASED
    assert "snake_env.advice.stay_near(max_move_mhz=)" in RELEASED
    assert sorted(RELEASED - set(surface())) == []


def test_no_released_callable_has_gained_a_required_parameter():
    for name, found in PUBLIC.items():
        if name in RELEASED and (inspect.isfunction(found) or is_dataclass(found)):
            for p in inspect.signature(found).parameters.values():
                if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
                    assert f"{name}({p.name}=)" in RELEASED


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_describes_the_arguments_and_the_result(name):
    found = PUBLIC[name]
    text = found.__doc__
    assert text and not text.startswith(f"{found.__name__}(")
    if inspect.isfunction(found) or is_dataclass(found):
        signature = inspect.signature(found)
        assert [p for p in signature.parameters if not re.search(rf"^ +\**{p}: ", text, re.M)] == []
        assert is_dataclass(found) or ("Returns:" in text) == (
            signature.return_annotation is not None
        )


def test_every_command_that_writes_takes_each_spelling_of_out():
    spellings = {"-o", "--out", "--output"}
    commands = typer.main.get_command(app).commands
    flags = {name: {f for p in c.params for f in p.opts} for name, c in commands.items()}
    assert {name for name in flags if not spellings <= flags[name]} == {
        "evaluate",
        "diagnose",
        "bound",
        "list",
    }


def test_the_version(cli):
    assert cli.ok("--version").strip() == f"snake-env {snake_env.__version__}"


def test_list_keeps_the_kinds_of_method_apart(cli):
    parts = re.split(r"(?m)^(\w+)\n", cli.ok("list"))[1:]
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    homes = {
        "anneal": "solvers",
        "greedy": "refiners",
        "rescan": "maintainers",
        "agent:assign": "agents",
    }
    for name, home in homes.items():
        assert [
            title for title, text in sections.items() if re.search(rf"(?m)^  {name}\b", text)
        ] == [home]


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("specs", "load_solver"),
        ("timing", "timed_solve"),
        ("limits", "PASSES"),
        ("storage", "write_json"),
        ("jit", "kernel"),
        ("simd", "WIDTH"),
        ("refinement", "truth"),
        ("envs.walking", "WalkEnv"),
        ("envs.vector", "make_vector"),
    ],
)
def test_a_module_that_a_released_doc_names_still_imports(module, name):
    assert hasattr(importlib.import_module(f"snake_env.{module}"), name)


def test_the_table_in_a_model_that_sb3_saved_still_unpickles():
    assert (
        pickle.loads(b"csnake_env.envs.observation_rows\nObservationTable\n.") is ObservationTable
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("refinement.truth", "rounds.truth"),
        ("advice", "lab.advice"),
        ("advice.moves", "lab.advice.moves"),
        ("gates.qutrits", "processor.gates.qutrits"),
        ("diagnosis.events", "qec.diagnosis.events"),
        ("inputs.errors", "support.inputs.errors"),
    ],
)
def test_an_old_path_gives_the_same_module_as_the_new(old, new):
    module = importlib.import_module(f"snake_env.{old}")
    assert module is importlib.import_module(f"snake_env.{new}")
    assert module.__spec__.name == f"snake_env.{new}"


def test_an_old_path_is_an_attribute_and_a_wrong_one_is_not_found():
    assert snake_env.__getattr__("gates") is importlib.import_module("snake_env.processor.gates")
    assert not hasattr(snake_env, "nothing")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("snake_env.advice.nothing")
