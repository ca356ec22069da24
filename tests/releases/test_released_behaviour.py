"""The environments and the agent files of each release give what they gave."""

import json

import pytest

from recording import AGENTS, EPISODES, FIXTURES, agent_options, episodes

RECORDED = {
    release: json.loads((FIXTURES / f"release-{release}" / "episodes.json").read_text())
    for release in EPISODES
}


@pytest.mark.parametrize(
    ("release", "number"), [(r, n) for r in EPISODES for n in range(len(EPISODES[r]))]
)
def test_seeded_episodes(release, number):
    recorded = RECORDED[release]["episodes"][number]
    for now, then in zip(episodes(*EPISODES[release][number]), recorded, strict=True):
        assert (now["options"], now["keys"]) == (then["options"], then["keys"])
        assert now["sums"] == pytest.approx(then["sums"], rel=1e-5)


def test_every_released_id_has_recorded_episodes():
    lines = (FIXTURES / "release-0.3" / "surface.txt").read_text().splitlines()
    released = {line for line in lines if line.startswith("snake_env/") and "(" not in line}
    assert released == {f"snake_env/{name}" for name, _ in EPISODES["0.2"] + EPISODES["0.3"]}


@pytest.mark.parametrize("name", AGENTS["0.1"])
def test_agent_files(name):
    assert agent_options(name) == RECORDED["0.1"]["agents"][name]
