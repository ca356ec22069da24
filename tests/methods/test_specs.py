"""From a spec to a method of the kind that is asked for."""

from pathlib import Path

import pytest

from snake_env import InputError
from snake_env.methods.kinds import kinds_of
from snake_env.methods.specs import BUILT_IN, load_method

MINE = """
from snake_env.baselines import Snake

def function(*arguments):
    return arguments

class Keeper:
    def maintain(self, problem, plan, seed):
        return "kept"

class Both(Snake):
    def maintain(self, problem, plan, seed):
        return "both"

both = Both()
"""


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_built_in_method_has_the_interface_that_it_declares(name):
    method = load_method(name)
    has = {
        "solver": callable(method),
        "refiner": hasattr(method, "refine"),
        "maintainer": hasattr(method, "maintain"),
    }
    assert set(method.kinds) == set(kinds_of(method)) == {kind for kind in has if has[kind]}


@pytest.mark.parametrize(
    ("spec", "own", "other", "refusal"),
    [
        ("snake", "solver", "refiner", "cannot refine"),
        ("agent:assign", "solver", "maintainer", "cannot run a chip in rounds"),
        ("agent:refine", "refiner", "solver", "refines a configuration"),
        ("propagate+greedy", "refiner", "maintainer", "cannot run a chip in rounds"),
        ("agent:maintain", "maintainer", "solver", "runs a chip in rounds"),
    ],
)
def test_a_method_of_another_kind_is_refused(spec, own, other, refusal):
    assert kinds_of(load_method(spec, own)) == (own,)
    with pytest.raises(InputError, match=refusal):
        load_method(spec, other)


def test_a_solver_stands_in_for_a_maintainer_only_when_that_is_allowed():
    assert kinds_of(load_method("snake", "maintainer", or_solver=True)) == ("maintainer",)
    with pytest.raises(InputError, match="cannot run a chip in rounds"):
        load_method("greedy", "maintainer", or_solver=True)


def test_a_users_method_need_not_declare_its_kind(cli):
    Path("my_kinds.py").write_text(MINE)
    assert load_method("my_kinds:function", "solver")(1, 2) == (1, 2)
    assert load_method("my_kinds:function", "refiner").refine(3) == (3,)
    assert load_method("my_kinds:function", "maintainer").maintain(4) == (4,)
    assert load_method("my_kinds:Keeper", "maintainer").maintain(0, 0, 0) == "kept"
    assert load_method("my_kinds:both", "maintainer").maintain(0, 0, 0) == "both"
