import contextlib
import math
import struct
import zlib

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec.api import arrays as chunks
from rbfis_codec.api.arrays import decode_chunk
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.encoder.planning import arrays as array_plan
from tests.samples import ROOT, sealed
from tests.zarr_plugin.arrays import DTYPES, any_bits, field, largest_error, same


def encode_chunk(array, max_error, nodata):
    """Without a grid, which test_stable.py covers."""
    return chunks.encode_chunk(array, ArrayOptions(max_error, nodata, stable=False))


def round_trip(array, max_error=0, nodata=None):
    return decode_chunk(encode_chunk(array, max_error, nodata))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", "<>")
def test_every_type_is_lossless(dtype, order):
    dtype = np.dtype(dtype).newbyteorder(order)
    for array in (any_bits((40, 50), dtype), field((20, 30), dtype, 0, 100), np.ones((3, 4), dtype)):
        assert same(round_trip(array), array)


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
@pytest.mark.parametrize("max_error", [0, 2])
@pytest.mark.parametrize("payloads", [3, 500])
def test_special_floats_keep_their_bits(dtype, max_error, payloads):
    array = field((30, 40), low=-50, high=50).round().astype(dtype)
    bits = array.reshape(-1).view(f"u{array.itemsize}")
    array[-1, :4], array.flat[:payloads] = (-0.0, 0.0, -np.inf, np.nan), np.inf
    bits[:payloads] += np.arange(payloads, dtype=bits.dtype)  # signalling NaNs
    decoded = round_trip(array, max_error)
    assert largest_error(array, decoded) <= max_error
    assert max_error or same(decoded, array)
    assert same(round_trip(array[:1, :3], max_error), array[:1, :3])


@pytest.mark.parametrize("dtype", ["uint16", "float64"])
@pytest.mark.parametrize(
    "shape",
    [(), (1,), (700,), (9, 1), (0, 5), (1, 6, 7), (2, 32, 33), (2, 2, 32, 33), (300, 2, 3)],
)
def test_any_shape_in_either_order(shape, dtype):
    array = field(shape, dtype) if math.prod(shape) else np.empty(shape, dtype)
    for given in (array, array.copy("F")):
        decoded = round_trip(given)
        assert same(decoded, array) and decoded.flags.f_contiguous == given.flags.f_contiguous


@pytest.mark.parametrize(
    ("dtype", "low", "high", "bounds"),
    [
        ("int8", -128, 127, (1, 2.9, 40)),
        ("uint8", 0, 255, (1, 40)),
        ("float16", -900, 900, (1, 30)),
        ("float32", 1e6, 1e6 + 900, (0.1, 30)),
        ("int32", -(2**31), 2**31 - 1, (1, 1000, 1e5, 1e8)),
        ("uint32", 4e9, 4e9 + 5000, (1, 7)),
        ("int64", -(2.0**63), 2.0**63 - 1024, (1000, 1e12, 1e17)),
        ("uint64", 0, 2.0**64 - 2048, (1000, 1e17, 1e30)),
        ("float64", 1e9, 1e9 + 1, (1e-4, 0.01)),
        ("float64", -1, 1, (1e-13, 1e-9, 1e-6, 0.01, 5)),
        ("float64", -1e300, 1e300, (1e290, 1e298)),
        ("float64", 1e-300, 2e-300, (1e-303,)),
    ],
)
def test_a_bound_is_kept_and_used(dtype, low, high, bounds):
    array = field((40, 50), dtype, low, high)
    sizes = [len(encode_chunk(array, 0, None))]
    for bound in bounds:
        data = encode_chunk(array, bound, None)
        assert min(bound, high - low) / 4 < largest_error(array, decode_chunk(data)) <= bound
        sizes.append(len(data))
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("bound", [1e-320, 0.4, 3, 1e305])
def test_a_bound_is_kept_on_anything(dtype, bound):
    array = any_bits((12, 20), dtype)
    assert largest_error(array, round_trip(array, bound)) <= bound


@pytest.mark.parametrize("dtype", ["float32", "float64", "int32"])
def test_a_chunk_that_misses_its_bound_is_stored_exactly(dtype, monkeypatch):
    array, candidates = field((20, 30), dtype), array_plan.candidates

    def too_coarse(*arguments):
        return [it._replace(max_error=2 * it.max_error) for it in candidates(*arguments)]

    monkeypatch.setattr(array_plan, "candidates", too_coarse)
    assert same(round_trip(array, 3), array)


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("int16", -9999), ("int32", -(2**31)), ("uint64", 2**64 - 1), ("float64", 9.97e36)]
)
@pytest.mark.parametrize("bound", [0, 2])
def test_no_data_is_exact_and_cheap(dtype, nodata, bound):
    whole = field((60, 70), dtype)
    array = whole.copy()
    array[10:30, 20:50] = nodata
    data = encode_chunk(array, bound, nodata)
    assert np.array_equal(decode_chunk(data) == nodata, array == nodata)
    assert largest_error(array, decode_chunk(data)) <= bound
    assert len(data) < len(encode_chunk(whole, bound, None)) + 60


@pytest.mark.parametrize("dtype", ["int16", "int32"])
def test_no_other_sample_becomes_the_no_data_value(dtype):
    array = field((40, 50), dtype, -20, 20)
    assert np.array_equal(round_trip(array, 3, 5) == 5, array == 5)


def test_more_bands_than_a_file_holds():
    array = field((257, 32, 32), "uint16")
    assert same(round_trip(array), array)


def test_a_wide_type_costs_what_its_values_cost():
    array = field((80, 90), "uint16")
    for bound, dtypes in ((0, ("int32", "uint64", "float64")), (3, ("int64",))):
        most = 1.02 * len(encode_chunk(array, bound, None)) + 80
        assert all(len(encode_chunk(array.astype(dtype), bound, None)) < most for dtype in dtypes)


def test_a_chunk_is_a_plain_file_where_that_says_it_all():
    array = field((5, 32, 40), "int16")
    assert same(rc.decode(encode_chunk(array[0], 0, None)), array[0])
    assert same(rc.decode(encode_chunk(array, 0, None)), np.moveaxis(array, 0, -1))


def block(body):
    return (
        bytes([len(body)]) + body
        if len(body) < 128
        else bytes([len(body) & 127 | 128, len(body) >> 7]) + body
    )


def test_chunks_written_from_the_specification():
    old = (ROOT / "tests/golden/fractal-uint8-rgb.rfi").read_bytes()
    bands = np.moveaxis(rc.decode(old), -1, 0)
    twice = sealed(b"\x89RFC\x01|u1\x00" + bytes([4, 2, *bands.shape, 0]) + block(old) * 2)
    assert same(decode_chunk(old), bands) and same(decode_chunk(twice), np.stack([bands, bands]))

    numbers = np.array([[0, 2.4, 0], [0, 1, 3]], np.float32)
    numbers.view(np.uint32)[0, 2] = 0x7FC00001
    file = block(rc.encode(numbers, max_error=0))

    def chunk(dtype, coding, holes, low=b""):
        start = b"\x89RFC\x01" + dtype.encode() + b"\x01\x02\x02\x03" + coding
        holes = np.array(holes, "<" + dtype[1:]).tobytes()
        return decode_chunk(sealed(start + block(holes) + block(zlib.compress(low)) + file)).ravel().tolist()

    by_rank = struct.pack(">BqQB", 1, -7, 10, 9)
    assert chunk(">i4", by_rank, [8, 9], bytes([0, 1, 0, 2, 0, 0, 0, 0, 0, 0, 1, 0])) == [
        *(-7, -7 + 10 * 1025, 9, 13, -7 + 10 * 768, -7 + 10 * 1536)
    ]
    tiny = 2.0**-24
    assert chunk("<f2", struct.pack(">BqQB", 1, -3, 2, 0), [8, 9]) == [
        -2 * tiny,
        tiny,
        9,
        -2 * tiny,
        0,
        3 * tiny,
    ]
    by_value = struct.pack(">BddB", 2, 100, 0.5, 0)
    assert chunk("<f8", by_value, [8, np.inf]) == [
        100,
        100 + float(numbers[0, 1]) / 2,
        np.inf,
        100,
        100.5,
        101.5,
    ]


def test_a_table_and_logarithms_written_from_the_specification():
    numbers = np.array([[0, 1, 2], [3, 5, 0]], np.float32)
    numbers.view(np.uint32)[1, 2] = 0x7FC00000
    file = block(rc.encode(numbers, max_error=0))

    def chunk(dtype, coding, *table):
        start = b"\x89RFC\x01" + dtype.encode() + b"\x00\x02\x02\x03" + coding
        blocks = [np.array(77, dtype).tobytes(), *map(zlib.compress, (b"", *table))]
        return decode_chunk(sealed(start + b"".join(map(block, blocks)) + file)).ravel().tolist()

    steps = np.array([-300, 1, 299, 1000, 1, 1], "<i2").tobytes()
    assert chunk("<i2", b"\x03\x00", steps) == [-300, -299, 0, 1000, 1002, 77]
    with pytest.raises(rc.RbfisError, match="not in the table"):
        chunk("<i2", b"\x03\x00", steps[:-2])
    half_way = (3 + 0.5 * 2.5) / 3
    by_logarithm = struct.pack(">BQqqB", 4, 2, -3, 2, 0)
    assert chunk("<f8", by_logarithm) == [-0.5, -half_way / 4, 0, half_way / 4, half_way / 2, 77]


@pytest.mark.parametrize("dtype", ["uint16", "int64", "float16", "float32", "float64"])
def test_scattered_values_cost_little_more_than_their_numbers(dtype):
    numbers = field((120, 150), "uint16", 0, 299)
    values = np.sort(np.random.default_rng(0).uniform(1, 60000, 300)).astype(dtype)
    data = encode_chunk(values[numbers], 0, None)
    assert same(decode_chunk(data), values[numbers])
    assert len(data) < len(encode_chunk(numbers, 0, None)) + values.nbytes + 80


@pytest.mark.parametrize("dtype", ["float32", "float64", "int32"])
def test_zero_stays_zero_where_it_is_the_commonest_value(dtype):
    array = field((40, 50), dtype, -90, 110)
    array[np.abs(array) < 20] = 0
    assert not round_trip(array, 4)[array == 0].any()


@pytest.mark.parametrize("dtype", ["uint8", "float64"])
def test_damage_is_named(dtype):
    data = encode_chunk(field((9, 10), dtype, 0, 200), 0, None)
    flipped = (data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :] for at in range(len(data)))
    for bad in (*flipped, *(data[:length] for length in range(len(data)))):
        with pytest.raises(rc.RbfisError, match=r"^cannot read an rbfis chunk: "):
            decode_chunk(bad)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dtype", "bound"),
    [("float64", {}), ("float64", {"max_error": 1}), ("f4", {"rel_error": 0.1}), ("int32", {}), (">u2", {})],
)
def test_damage_under_a_correct_checksum_gives_an_array_or_a_refusal(dtype, bound):
    array = field((4, 5), dtype)
    array[1, 1] = 7
    body = chunks.encode_chunk(array, ArrayOptions(nodata=7, **bound))[:-4]
    for at in range(4, 48):
        for byte in (0, 2, 41, 255):
            with contextlib.suppress(rc.RbfisError):
                assert decode_chunk(sealed(body[:at] + bytes([byte]) + body[at + 1 :])).size == 20
    with pytest.raises(rc.RbfisError, match="upgrade"):
        decode_chunk(sealed(body[:4] + b"\x02" + body[5:]))


def test_too_many_samples_are_refused_at_once():
    with pytest.raises(rc.RbfisError, match="past the limit"):
        encode_chunk(np.broadcast_to(0.0, (2**15, 2**14)), 0, None)
    with pytest.raises(rc.RbfisError, match="past the limit"):
        decode_chunk(sealed(b"\x89RFC\x01<f8\x00\x01" + b"\xff" * 5 + b"\x01\x00"))
