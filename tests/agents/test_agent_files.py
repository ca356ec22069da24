"""Loading an agent's file, which may be damaged or hostile."""

import json
import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import InputError
from snake_env.agents import load_agent
from snake_env.agents.agent import shipped_agents

AGENT = shipped_agents()["assign"]


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_loading_never_unpickles(tmp_path):
    trap = Trap(tmp_path / "sprung")
    (tmp_path / "a.npz").write_bytes(pickle.dumps(trap))
    np.savez(tmp_path / "b.npz", **np.load(AGENT), extra=np.array([trap]))
    (tmp_path / "c.npz").write_bytes(AGENT.read_bytes()[:500])
    for name in "abc":
        with pytest.raises(InputError, match="not an agent file"):
            load_agent(tmp_path / f"{name}.npz")
    assert not trap.path.exists()


@settings(max_examples=150)
@given(at=st.integers(-900, 300), byte=st.integers(0, 255), cut=st.booleans())
def test_a_damaged_agent_file_is_refused_or_unharmed(tmp_path, at, byte, cut):
    """Its headers lie at both ends."""
    data = bytearray(AGENT.read_bytes())
    data[at] = byte
    (tmp_path / "agent.npz").write_bytes(data[:at] if cut else data)
    with suppress(InputError):
        assert load_agent(tmp_path).fingerprint == load_agent(AGENT).fingerprint


def test_an_agent_file_cannot_have_just_anything_called(tmp_path):
    load_agent("assign").save(tmp_path / "agent.npz")
    arrays = dict(np.load(tmp_path / "agent.npz"))
    header = json.loads(arrays["header.json"].tobytes())
    header["config"]["policy"] = "builtins:print"
    arrays["header.json"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(tmp_path / "agent.npz", **arrays)
    with pytest.raises(InputError, match="needs a subclass"):
        load_agent(tmp_path / "agent.npz")
