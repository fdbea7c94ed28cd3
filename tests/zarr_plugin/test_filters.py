"""A filter before the codec gives what it gives before Zarr's own codecs."""

import pickle
import warnings

import numcodecs
import numpy as np
import pytest
import zarr
from zarr.codecs import ShardingCodec

import rbfis_codec as rc
from rbfis_codec.zarr_plugin import filters
from tests.zarr_plugin.arrays import create, field, largest_error, same

pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs codecs", "ignore:Combining a")

FILTERS = {
    "bitround": {"keepbits": 10},
    "delta": {"dtype": "<f4"},
    "fixedscaleoffset": {"offset": 0, "scale": 0.5, "dtype": "<f4", "astype": "<u2"},
    "quantize": {"digits": 1, "dtype": "<f4"},
    "astype": {"encode_dtype": "<i2", "decode_dtype": "<f4"},
    "shuffle": {"elementsize": 4},
}
CASES = [(name, version) for name in FILTERS for version in (2, 3) if (name, version) != ("shuffle", 3)]


def filter_of(name, zarr_format):
    if zarr_format == 2:
        return numcodecs.get_codec({"id": name, **FILTERS[name]})
    return {"name": f"numcodecs.{name}", "configuration": FILTERS[name]}


@pytest.mark.parametrize(("name", "zarr_format"), CASES)
@pytest.mark.parametrize("shape", [(600,), (20, 30)])
@pytest.mark.parametrize("options", [{}, {"max_error": 3}, {"rel_error": 0.1}], ids=str)
def test_the_values_are_those_of_the_filter_alone(name, zarr_format, shape, options, recwarn):
    array = field(shape, "float32")
    settings = {"filters": [filter_of(name, zarr_format)], "fill_value": -9999}
    expected = zarr.create_array({}, data=array, zarr_format=zarr_format, **settings)[:]
    store = {}
    created = create(store, array, zarr_format, options, **settings)
    for writer in (created, zarr.open_array(store), pickle.loads(pickle.dumps(created))):
        writer[:] = array
        assert same(writer[:], expected)
    assert any(it.category is rc.RbfisWarning for it in recwarn) == bool(options)


@pytest.mark.filterwarnings("ignore::rbfis_codec.RbfisWarning")
def test_codec_objects_and_shards_behind_a_filter():
    array = field((600,), "int32")
    serializer = {"name": "rbfis", "configuration": {"max_error": 3}}
    delta = {"name": "numcodecs.delta", "configuration": {"dtype": "<i4"}}
    compressor = numcodecs.get_codec({"id": "rbfis", "max_error": 3})
    for settings in (
        {"filters": delta, "serializer": serializer, "chunks": (100,), "shards": (300,)},
        {"filters": delta, "serializer": ShardingCodec(chunk_shape=(100,), codecs=[serializer])},
        {"filters": numcodecs.Delta("<i4"), "compressors": compressor, "zarr_format": 2},
    ):
        assert same(zarr.create_array({}, data=array, **settings)[:], array)


def test_as_the_first_filter_of_format_2_it_keeps_its_bound():
    array = field((600,), "float32")
    codec = numcodecs.get_codec({"id": "rbfis", "max_error": 3})
    written = zarr.create_array({}, data=array, zarr_format=2, filters=[codec])
    assert 0 < largest_error(array, np.asarray(written[:])) <= 3


def scaling_filters():
    """Zarr's own, where it has them. They hand on samples of the declared type and shape."""
    yield [filter_of("fixedscaleoffset", 3)]
    if hasattr(zarr.codecs, "ScaleOffset"):
        yield [zarr.codecs.ScaleOffset(offset=0, scale=0.125)]


@pytest.mark.parametrize("chain", list(scaling_filters()))
@pytest.mark.parametrize("shards", [None, (20, 30)])
def test_a_worker_that_is_sent_the_array_knows_of_the_filter(chain, shards):
    array = field((20, 30), "float32")
    settings = {"filters": chain, "chunks": (10, 30), "shards": shards}
    with pytest.warns(rc.RbfisWarning, match="behind a filter"):
        created = create({}, array, 3, {"max_error": 10}, **settings)
    sent = pickle.loads(pickle.dumps(created))
    with warnings.catch_warnings(action="ignore", category=rc.RbfisWarning):
        sent[:] = array
    assert same(sent[:], zarr.create_array({}, data=array, **settings)[:])


@pytest.mark.parametrize("shards", [None, (20, 30)])
def test_a_store_with_a_filter_and_a_bound_gives_the_notice_only_to_a_writer(tmp_path, shards):
    array = field((20, 30), "float32")
    create(tmp_path, array, filters=[filter_of("quantize", 3)], chunks=(10, 30), shards=shards)[:] = array
    metadata = tmp_path / "zarr.json"
    metadata.write_text(metadata.read_text().replace('"max_error": 0', '"max_error": 3'))
    with warnings.catch_warnings(action="error", category=rc.RbfisWarning):
        opened = zarr.open_array(tmp_path)
        before = opened[:]
    with pytest.warns(rc.RbfisWarning, match="behind a filter"):
        opened[:] = array
    assert same(opened[:], before)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_zarr_in_which_no_filter_is_found_gets_lossless_chunks(zarr_format, monkeypatch):
    assert filters.are_detected(zarr_format)
    monkeypatch.setattr(filters, "_zarr_callers", list)
    monkeypatch.setattr(filters, "are_detected", filters.are_detected.__wrapped__)
    array = field((20, 30), "float32")
    settings = {"filters": [filter_of("quantize", zarr_format)]}
    written = create({}, array, zarr_format, {"max_error": 3}, **settings)
    with pytest.warns(rc.RbfisWarning, match="cannot tell whether this release of Zarr runs a filter"):
        written[:] = array
    assert same(written[:], zarr.create_array({}, data=array, zarr_format=zarr_format, **settings)[:])
