"""Nothing of the wrong type, shape or layout reaches machine code."""

import numpy as np
import pytest

from rbfis_codec.coder.range_coder import CODER, _flush
from rbfis_codec.kernels import Array, entry, new_record
from rbfis_codec.kernels.checks import prepared, word_types
from rbfis_codec.methods.paper.blocks import _fill_mu

BLOCKS, MEANS = np.zeros((4, 3, 3), np.int16), np.zeros(4)


def words_of(kind, value):
    words = []
    prepared(kind)(value, words, {})
    assert len(words) == len(word_types(kind))
    return words


def read_only(array):
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((BLOCKS,), "tuple of 2"),
        ((BLOCKS.tolist(), MEANS), "not list"),
        ((BLOCKS.astype(np.int32), MEANS), "i2"),
        ((BLOCKS.astype(BLOCKS.dtype.newbyteorder()), MEANS), "i2"),
        ((BLOCKS[0], MEANS), "shape"),
        ((np.zeros((4, 3, 2), np.int16), MEANS), r"shape \(4, 3, 3\)"),
        ((BLOCKS, MEANS[:3]), r"shape \(4,\)"),
        ((BLOCKS[::2], MEANS[:2]), "C-contiguous"),
        ((BLOCKS, read_only(MEANS)), "writable"),
        ((BLOCKS, np.zeros(33, np.uint8)[1:].view(np.float64)), "aligned"),
    ],
)
def test_a_wrong_array_is_refused(arguments, cause):
    _fill_mu(BLOCKS, MEANS)
    with pytest.raises(TypeError, match=f"_fill_mu: .*{cause}"):
        _fill_mu(*arguments)


@pytest.mark.parametrize(
    "wrong",
    [
        None,
        0,
        np.zeros(1, CODER),
        new_record(np.dtype([("low", np.int64)])),
        read_only(np.zeros(1, CODER))[0],
    ],
    ids=["none", "number", "array", "another layout", "read-only"],
)
def test_a_wrong_record_is_refused(wrong):
    with pytest.raises(TypeError, match="_flush"):
        _flush(wrong)


@pytest.mark.parametrize(
    ("kind", "value"), [(int, 1.5), (int, "1"), (int, 2**63), (float, "1"), (float, None)]
)
def test_a_wrong_number_is_refused(kind, value):
    with pytest.raises(TypeError):
        words_of(kind, value)


def test_an_array_may_be_declared_read_only():
    assert words_of(Array(float, "n", read_only=True), read_only(MEANS))[1:] == [4]


@pytest.mark.parametrize("dtype", [bool, "u1", "f2", "f8", [("a", "i4"), ("b", "i2", 2)]])
@pytest.mark.parametrize("rows", [slice(None), slice(2, 4), slice(3, 3)])
def test_an_array_is_passed_as_its_address_and_its_named_sides(dtype, rows):
    array = np.zeros((5, 2, 7), dtype)[rows]
    assert words_of(Array(dtype, "rows", 2, "width"), array) == [array.ctypes.data, len(array), 7]


@pytest.mark.parametrize("shape", [(4,), (4, 3), (4, 2, 1)])
def test_a_fixed_side_is_checked(shape):
    with pytest.raises(TypeError, match="expected the shape"):
        words_of(Array(float, "rows", 2), np.zeros(shape))


def test_numpys_numbers_are_taken():
    values = (np.int16(-3), np.True_, -(2**63), np.float32(0.5), 2)
    assert words_of((int, int, int, float, float), values) == [-3, 1, -(2**63), 0.5, 2.0]


def test_the_symbol_follows_the_layout_of_the_arguments():
    def function(record) -> None: ...

    layouts = [("a", "i4"), ("b", "i4")], [("b", "i4"), ("a", "i4")], [("a", "i4"), ("b", "i4", 2)]
    assert len({entry(np.dtype(layout))(function).symbol for layout in layouts}) == 3
