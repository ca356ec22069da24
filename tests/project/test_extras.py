"""What the package's extras ask for."""

import tomllib

from helpers import ROOT


def test_the_qec_extra_asks_for_a_pymatching_that_decodes_correlations():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    least = next(x for x in project["optional-dependencies"]["qec"] if x.startswith("pymatching"))
    assert tuple(map(int, least.partition(">=")[2].split("."))) >= (2, 3, 1)
