"""A filter before the codec gives what it gives before Zarr's own codecs."""

import pickle

import numcodecs
import numpy as np
import pytest
import zarr
from zarr.codecs import ShardingCodec

import rbfis_codec as rc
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
