"""Changing a number in a file, and nothing else."""

import json

from hypothesis import given
from hypothesis import strategies as st

from snake_env.lab.exporters.patching import patched

TREES = st.recursive(
    st.integers() | st.text('a"\\[,:', max_size=4) | st.none(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.text('k"{,', max_size=2), inner, max_size=3)
    ),
    max_leaves=8,
)


@given(TREES, TREES, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.sampled_from([None, 2]))
def test_a_patch_changes_one_number_and_nothing_else(before, after, encoding, indent):
    def file(value):
        return json.dumps({"a": before, "b": [before, {"c": value}, after]}, indent=indent).encode(
            encoding
        )

    assert patched(file(1.5), {("b", "1", "c"): 2.25}, "file") == file(2.25)
