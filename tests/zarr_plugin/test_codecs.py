"""Both codecs as Zarr finds them: by name."""

import json
import pickle

import numcodecs
import numpy as np
import pytest
import zarr

import rbfis_codec as rc
from tests.zarr_plugin.arrays import DTYPES, any_bits, create, field, largest_error, same


def stored(path, array, *arguments, **settings):
    create(path, array, *arguments, **settings)[...] = array
    return np.asarray(zarr.open_array(path, mode="r")[...]).astype(array.dtype)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("dtype", [*DTYPES, ">i2", ">f4", ">f8"])
def test_the_default_is_lossless_with_edge_chunks(tmp_path, dtype, zarr_format):
    array = any_bits((30, 45), dtype)
    assert same(stored(tmp_path, array, zarr_format, chunks=(20, 32)), array)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("dtype", ["float32", ">f8", "int32"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("shape", "chunks"), [((), ()), ((90,), (64,)), ((3, 1, 2, 33, 40), (2, 1, 2, 33, 32))]
)
def test_a_bound_in_any_layout(tmp_path, shape, chunks, order, dtype, zarr_format):
    array = field(shape, dtype).copy(order)
    layout = {"order": order} if zarr_format == 2 else {"config": {"order": order}}
    decoded = stored(tmp_path, array, zarr_format, {"max_error": 2}, chunks=chunks, **layout)
    assert largest_error(array, decoded) <= 2 and (array.size == 1 or not same(decoded, array))


def test_shards_and_other_codecs_around_it(tmp_path):
    array = field((50, 70))
    written = zarr.create_array(
        tmp_path,
        data=array,
        chunks=(16, 32),
        shards=(32, 64),
        filters={"name": "transpose", "configuration": {"order": [1, 0]}},
        serializer={"name": "rbfis", "configuration": {"max_error": 0.5}},
    )
    assert 0 < largest_error(array[9:, 30:], zarr.open_array(tmp_path)[9:, 30:]) <= 0.5
    assert same(pickle.loads(pickle.dumps(written))[:], written[:])


@pytest.mark.parametrize(
    ("dtype", "fill"),
    [("float32", np.nan), ("float64", np.nan), ("int32", -9999), ("uint16", 0), ("f4", 1e20)],
)
def test_what_was_never_written_is_exactly_the_fill_value(tmp_path, dtype, fill):
    array = field((40, 50), dtype)
    written = create(tmp_path, array, 3, {"max_error": 3}, chunks=(32, 32), fill_value=fill)
    written[5:20, 9:40] = array[5:20, 9:40]
    decoded = written[:]
    assert 0 < largest_error(array[5:20, 9:40], decoded[5:20, 9:40]) <= 3
    decoded[5:20, 9:40] = fill
    assert same(decoded, np.full_like(array, fill))


def test_signed_data_passes_through_the_default_fill_value(tmp_path):
    array = field((40, 50), "int32", -30, 30)
    assert largest_error(array, stored(tmp_path, array, 3, {"max_error": 3, "stable": False})) == 3


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_configured_no_data_value(tmp_path, zarr_format):
    array = field((40, 50), "float32")
    array[::3, 7] = -9999.9
    decoded = stored(tmp_path, array, zarr_format, {"max_error": 1, "nodata": -9999.9})
    assert same(decoded[::3, 7], array[::3, 7]) and 0 < largest_error(array, decoded) <= 1


def test_without_stability_each_partial_write_adds_at_most_the_bound(tmp_path):
    array = field((32, 40), "float32")
    written = create(tmp_path, array, 3, {"max_error": 1, "stable": False}, fill_value=np.nan)
    for count in range(1, 6):
        part = np.s_[:, 40 - 8 * count : 48 - 8 * count]
        written[part] = array[part]
        assert largest_error(array[part], written[part]) <= 1
        assert largest_error(array[:, 32:], written[:, 32:]) <= count


def test_the_store_holds_plain_files_and_plain_json(tmp_path):
    array = field((1, 1, 20, 30), ">i2")
    stored(tmp_path, array, 3, {"max_error": np.float32(0.5)})
    codecs = json.loads((tmp_path / "zarr.json").read_text())["codecs"]
    assert codecs == [{"name": "rbfis", "configuration": {"max_error": 0.5}}]
    assert np.array_equal(rc.decode((tmp_path / "c/0/0/0/0").read_bytes()), array[0, 0])


def test_a_damaged_or_misplaced_chunk_is_refused(tmp_path):
    array = field((20, 30), "int16")
    stored(tmp_path, array)
    chunk = tmp_path / "c/0/0"
    for data, words in ((chunk.read_bytes()[:-9], "cut short"), (rc.encode(array.T), r"\(30, 20\), not")):
        chunk.write_bytes(data)
        with pytest.raises(rc.RbfisError, match=f"cannot read an rbfis chunk: .*{words}"):
            zarr.open_array(tmp_path)[:]


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize(
    ("dtype", "options", "words"),
    [
        ("f4", {"max_error": -1}, "at least 0"),
        ("f4", {"max_error": np.nan}, "finite number"),
        ("f4", {"max_error": "1"}, "finite number"),
        ("f4", {"rel_error": 1}, "under 1"),
        ("f4", {"rel_error": 0.1, "max_error": 1}, "not both"),
        ("f4", {"stable": "no"}, "true or false"),
        ("f4", {"quality": 50}, "not 'quality'"),
        ("u1", {"nodata": -9999}, "a value of uint8"),
        ("i4", {"nodata": 0.5}, "a value of int32"),
        ("f2", {"nodata": 1e9}, "a value of float16"),
        ("c8", {}, "not complex64"),
        ("M8[s]", {}, "not datetime64"),
    ],
)
def test_refusals(tmp_path, dtype, options, words, zarr_format):
    with pytest.raises(rc.RbfisError, match=words):
        stored(tmp_path, np.ones((4, 4), dtype), zarr_format, options)


def test_the_numcodecs_interface():
    codec, array = numcodecs.get_codec({"id": "rbfis"}), field((20, 30))
    assert numcodecs.get_codec(json.loads(json.dumps(codec.get_config()))) == pickle.loads(
        pickle.dumps(codec)
    )
    assert repr(codec).startswith("RbfisCompressor(max_error=0, nodata=None, stable=True, rel_error=0")
    assert same(codec.decode(memoryview(codec.encode(array[::2, ::3]))), array[::2, ::3])
    assert codec.decode(codec.encode(b"plain bytes")).tobytes() == b"plain bytes"
    for out in (np.empty_like(array), bytearray(array.nbytes)):
        codec.decode(codec.encode(array), out)
        assert bytes(out) == array.tobytes()
    with pytest.raises(rc.RbfisError, match="plain bytes"):
        numcodecs.get_codec({"id": "rbfis", "max_error": 1}).encode(array.tobytes())
