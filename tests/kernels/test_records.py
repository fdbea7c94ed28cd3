import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec.kernels import new_record, records
from tests.samples import colour


def soil(monkeypatch, seed):
    """Have records start from random bytes, as used memory may."""

    class Soiled:
        def __getattr__(self, name):
            return getattr(np, name)

        def empty(self, size, dtype):
            return np.resize(np.random.default_rng(seed).integers(1, 256, 9973, dtype), size)

    monkeypatch.setattr(records, "np", Soiled())


def test_all_but_the_fields_named_are_cleared(monkeypatch):
    soil(monkeypatch, 0)
    record = new_record(
        np.dtype([("a", "u1", 3), ("inner", [("b", "u1", 5), ("c", "u1")]), ("d", "u1")]), ("b",)
    )
    assert [byte > 0 for byte in record.tobytes()] == [False] * 3 + [True] * 5 + [False] * 2


@pytest.mark.parametrize(
    "options", [{"method": "hybrid", "effort": 5}, {"tune": "visual"}, {"method": "paper"}]
)
def test_nothing_is_read_before_it_is_written(options, monkeypatch):
    picture, results = np.tile(colour(37, 45), (3, 3, 1)), set()
    for seed in range(2):
        soil(monkeypatch, seed)
        data = rc.encode(picture, quality=30, **options)
        results.add((data, rc.decode(data).tobytes(), rc.decode(data, iterations=3).tobytes()))
    assert len(results) == 1
