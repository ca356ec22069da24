"""Reading detection events in Stim's formats."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_errors import sample, stims_code, with_planted_errors, write_events

from snake_env.qec import diagnose
from snake_env.qec.diagnosis import events as reading


@pytest.mark.parametrize("kind", reading.FORMATS)
@settings(max_examples=12)
@given(
    rounds=st.sampled_from([1, 3, 40]),
    blocks=st.integers(1, 5),
    rate=st.sampled_from([0.002, 0.2]),
    observables=st.integers(0, 1),
    piece=st.sampled_from([16, 1 << 20]),
)
def test_every_format_is_read_in_pieces(
    tmp_path_factory, kind, rounds, blocks, rate, observables, piece
):
    circuit, rng = stims_code(rounds=rounds), np.random.default_rng(blocks)
    events = rng.random((64 * blocks, circuit.num_detectors + observables)) < max(
        rate, 1 / rounds / 8
    )
    path = write_events(
        tmp_path_factory.mktemp("e") / f"e.{kind}", circuit, events, kind, observables
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "PIECE_BYTES", piece)
        packed = np.concatenate(list(reading.pieces_of(path, circuit)))
    read = np.unpackbits(packed, axis=1, count=circuit.num_detectors, bitorder="little")
    assert np.array_equal(read, events[:, : circuit.num_detectors])


@pytest.mark.parametrize("kind", reading.TEXT_FORMATS)
def test_text_as_windows_saves_it_gives_the_same(tmp_path, kind):
    events = sample(with_planted_errors(stims_code())[0], 500)
    path = write_events(tmp_path / f"e.{kind}", stims_code(), events, kind)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b" \r\n").rstrip())
    assert diagnose(stims_code(), path) == diagnose(stims_code(), events)


@pytest.mark.slow
def test_memory_is_flat_in_the_events(tmp_path):
    noisy, peaks = with_planted_errors(stims_code())[0], []
    for shots in (1000, 300_000, 1_200_000):
        noisy.compile_detector_sampler(seed=0).sample_write(
            shots, filepath=tmp_path / "e.b8", format="b8"
        )
        tracemalloc.start()
        assert diagnose(noisy, tmp_path / "e.b8").shots == shots
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]
