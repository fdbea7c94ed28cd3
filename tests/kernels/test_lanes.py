import numpy as np
import pytest

from rbfis_codec.kernels import kernel
from rbfis_codec.kernels.compiler.front_end import compiled
from rbfis_codec.kernels.lanes import (
    LANES,
    clamp,
    load,
    load_like,
    pair_products,
    pair_sums,
    rectified_pairs,
    spread,
    spread_wide,
    store,
    total,
)


@kernel
def _everything(words, shorts, octets, result):
    a, b, c = load(words, 1), load(shorts, 2), load(octets, 3)
    mixed = a * b - c + 7
    mixed += (a >> 3 ^ b << 9 | c) & spread(-6)
    for row, lanes in enumerate((mixed, pair_products(a, mixed), clamp(b, -999, 5000))):
        store(result, row * LANES, lanes)
    wide = load_like(spread_wide(0), shorts, 5) + spread_wide(70000)
    store(result, 3 * LANES, clamp(pair_products(wide, words[9]), -(2**28), 2**29) + len(wide))
    store(shorts, 0, a)
    store(words, 0, rectified_pairs(pair_sums(a, mixed)))
    return total(mixed)


@pytest.mark.parametrize("seed", range(5))
def test_compiled_lanes_do_what_the_python_ones_say(seed):
    def outcome(function):
        rng = np.random.default_rng(seed)
        arrays = [np.frombuffer(rng.bytes(160), dtype).copy() for dtype in ("i4", "i2", "u1", "i4")]
        return function(*arrays), [array.tolist() for array in arrays]

    assert outcome(compiled(_everything)) == outcome(_everything)
