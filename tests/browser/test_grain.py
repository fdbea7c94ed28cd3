"""The browser's decoder adds the grain that Python adds."""

import functools

import numpy as np

from tests import fuzz
from tests.browser.test_decode import agree, agree_or_both_refuse, decode, only_in_node  # noqa: F401
from tests.grain.files import INVALID, VALID, blank_file, with_grid


def test_the_grain_runs_on_across_tiles_and_can_be_left_out(decode):  # noqa: F811
    data = with_grid(blank_file(70, 1100), None)
    agree(decode, data)
    assert (decode(data, grain=False)["samples"] == 128).all()


@only_in_node
def test_odd_and_damaged_chunks_fare_as_in_python(decode):  # noqa: F811
    assert agree_or_both_refuse(decode, VALID.values()) == (len(VALID), 0)
    assert agree_or_both_refuse(functools.partial(decode, maxPixels=1 << 28), INVALID.values()) == (
        0,
        len(INVALID),
    )
    rng = np.random.default_rng(0)
    damaged = (fuzz.mangled_grain(blank_file(40, 70), rng) for _ in range(60))
    decoded, refused = agree_or_both_refuse(decode, damaged)
    assert decoded > 20 and refused > 3
