"""The operations on lanes, held against NumPy's."""

import numba
import numpy as np
import pytest

from snake_env.support.compiled import simd


@numba.njit
def each_operation(values, steps, out, counter):
    a = simd.row(values, 0)
    b = simd.row(values, 1)
    simd.set_row(out, 0, (a + b) * 2 - 1 / b)
    simd.set_row(out, 1, simd.if_less(a, b, simd.floor(a), simd.sqrt(b)))
    simd.set_row(out, 2, simd.maximum(a, b) - simd.minimum(a, b))
    simd.set_row(out, 3, simd.count_from(simd.least_lane(a)))
    simd.set_row(out, 4, simd.load(values, 3, 5, -1))
    simd.set_row(out, 5, simd.gather(values, 2, simd.row(steps, 0)))
    simd.store(out, 6 * simd.WIDTH, 4, simd.splat(7))
    simd.set_row(out, 7, simd.from_bits(simd.bits_of(a)))
    simd.set_row(out, 8, simd.paired(a, b))
    simd.set_row(out, 9, simd.second_of(simd.paired(a, b)))
    return simd.next_ticket(counter)


@pytest.mark.slow
def test_each_operation_gives_what_numpy_does():
    rng = np.random.default_rng(0)
    values = rng.uniform(1, 9, (2, simd.WIDTH)).astype(np.float32)
    steps = rng.permutation(simd.WIDTH)
    out = np.zeros((10, simd.WIDTH), np.float32)
    counter = np.array([5], np.int64)
    assert each_operation(values, steps.astype(np.float32), out, counter) == 5
    assert counter[0] == 6

    a, b = values
    expected = [
        (a + b) * 2 - 1 / b,
        np.where(a < b, np.floor(a), np.sqrt(b)),
        np.abs(a - b),
        a.min() + np.arange(simd.WIDTH),
        [*a[3:8], *[-1] * 11],
        values.ravel()[2 + steps],
        [7] * 4 + [0] * 12,
        a,
    ]
    np.testing.assert_allclose(out[:8], expected, rtol=1e-5)
    np.testing.assert_allclose(out[8:], values, rtol=2**-7)  # A pair has eight bits of precision.
