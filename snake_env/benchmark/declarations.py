"""Whether an entry is an agent or a rule. A method declares that, in its attribute `entered_as`."""

from collections.abc import Callable
from typing import Any, Literal, cast, get_args

from snake_env.methods.specs import chained, is_built_in, load_method
from snake_env.support.inputs.errors import require_choice

EnteredAs = Literal["agent", "rule"]


def declared_by(method: Any, spec: str) -> EnteredAs | None:
    declared = getattr(method, "entered_as", None)
    if declared is None:
        return None
    return cast(EnteredAs, require_choice(f"entered_as of {spec}", declared, get_args(EnteredAs)))


def _of_chain(spec: str, of_method: Callable[[str], EnteredAs | None]) -> EnteredAs | None:
    """A chain is an agent if either half is, and a rule if both are."""
    halves = {of_method(half) for half in chained(spec) or [spec]}
    if "agent" in halves:
        return "agent"
    return "rule" if halves == {"rule"} else None


def _of_our_spec(spec: str) -> EnteredAs | None:
    if spec.startswith("agent:"):
        return "agent"
    return "rule" if is_built_in(spec) else None


def _of_loaded(spec: str) -> EnteredAs | None:
    return declared_by(load_method(spec), spec) or _of_our_spec(spec)


def declaration_of(spec: str) -> EnteredAs | None:
    """It loads the method. Our baselines are rules, and a method that says nothing is neither."""
    return _of_chain(spec, _of_loaded)


def implied_by(spec: str) -> EnteredAs | None:
    """For results that store no declaration. Nothing is loaded, so a user's method is neither."""
    return _of_chain(spec, _of_our_spec)
