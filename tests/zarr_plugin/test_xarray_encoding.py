import netCDF4
import numpy as np
import pytest
import rasterio
import xarray
import zarr

import rbfis_codec as rc
from tests.zarr_plugin.arrays import field, largest_error, largest_relative_error, same
from tests.zarr_plugin.differential import PLACE

DIMENSIONS = ("time", "y", "x")
SHAPE = (3, 20, 30)

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # of rioxarray


def as_stored():
    """A dataset as a NetCDF file holds it, before xarray applies the conventions."""
    cover = field(SHAPE, "uint8", 200, 254)
    cover[:, :6] = 255
    rain = (field(SHAPE, "float64", -40000, 60000).clip(0) - 32000).astype(np.int16)
    rain[:, 0] = -32767
    wind = field(SHAPE, "float32", -3, 1)
    wind[1, 5:9] = -1.0
    return xarray.Dataset(
        {
            "cover": (DIMENSIONS, cover, {"_FillValue": np.uint8(255)}),
            "rain": (DIMENSIONS, rain, {"scale_factor": 2.0**-9, "add_offset": 62.5, "_FillValue": -32767}),
            "wind": (DIMENSIONS, wind, {"missing_value": np.float32(-1)}),
            "dust": (DIMENSIONS, np.exp(field(SHAPE, "float32", -30, 0))),
            "depth": (DIMENSIONS, field(SHAPE, "int16"), {"scale_factor": 0.1, "_FillValue": -1}),
            "day": ("time", [3, 4, 9], {"units": "days since 2001-01-01"}),
        },
        {"time": ("time", [0, 1, 2], {"units": "hours since 2020-01-01"}), "x": np.linspace(0, 1, 30)},
    )


def written(dataset, zarr_format=3, **bounds):
    store = zarr.storage.MemoryStore()
    encoding = rc.zarr_encoding(dataset, zarr_format=zarr_format, **bounds)
    dataset.to_zarr(store, encoding=encoding, zarr_format=zarr_format, consolidated=False)
    return store, xarray.open_zarr(store, consolidated=False, chunks=None).load()


BOUNDS = {"cover": 4, "rain": 0.3, "wind": 0.25}


def assert_bounds_hold(back, original):
    for name, bound in BOUNDS.items():
        holes = original[name].isnull()
        assert holes.any() and holes.equals(back[name].isnull())
        assert bound / 2 < abs(back[name] - original[name]).max() <= bound


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("stable", [True, False])
def test_bounds_are_in_each_variables_own_units(zarr_format, stable):
    dataset = xarray.decode_cf(as_stored())
    store, back = written(dataset, zarr_format, max_error=BOUNDS, rel_error={"dust": 0.02}, stable=stable)
    assert_bounds_hold(back, dataset)
    assert (dataset.rain == 0).any() and not back.rain.to_numpy()[dataset.rain == 0].any()
    assert 0.01 < largest_relative_error(dataset.dust.to_numpy(), back.dust.to_numpy()) <= 0.02
    for name in ("depth", "day", "time", "x"):
        assert back[name].equals(dataset[name])
    assert [zarr.open_group(store)[name].dtype for name in ("cover", "depth")] == [np.uint8, np.int16]


def test_a_dataset_that_is_still_packed():
    _, back = written(as_stored(), max_error=BOUNDS)
    assert_bounds_hold(back, xarray.decode_cf(as_stored()))


def test_a_variable_that_has_outgrown_its_stored_type():
    dataset = xarray.decode_cf(as_stored())
    dataset["cover"] = dataset.cover.copy(data=dataset.cover.to_numpy() * 1.7)
    _, back = written(dataset, max_error={"cover": 0.1})
    assert largest_error(dataset.cover.to_numpy(), back.cover.to_numpy()) <= 0.1


def test_copies_and_appends_through_xarray_do_not_drift():
    dataset = xarray.decode_cf(as_stored()).drop_vars("day")
    store, _ = written(dataset.isel(time=[0]).chunk(time=3), max_error=BOUNDS)
    for hour in (1, 2):
        dataset.isel(time=[hour]).drop_encoding().to_zarr(store, append_dim="time", consolidated=False)
    first = xarray.open_zarr(store, consolidated=False, chunks=None)
    copy = zarr.storage.MemoryStore()
    first.to_zarr(copy, consolidated=False)
    second = xarray.open_zarr(copy, consolidated=False, chunks=None)
    assert_bounds_hold(second, dataset)
    assert all(same(first[name].to_numpy(), second[name].to_numpy()) for name in BOUNDS)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"max_error": {"x": 1}}, "'x', which is not a numeric data variable"),
        ({"max_error": {"Rian": 1}}, "did you mean 'rain'"),
        ({"rel_error": {"q": 0.1}}, "the dataset has 'cover', 'rain'"),
        ({"max_error": 1}, "a dict of bounds"),
        ({"max_error": {"rain": -1}}, "rain: max_error must be at least 0"),
        ({"max_error": {"dust": 1}, "rel_error": {"dust": 0.1}}, "dust: give either"),
        ({"rel_error": {"rain": 0.1}}, "rain: its samples are still packed"),
        ({"zarr_format": 4}, "2 or 3"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(rc.RbfisError, match=words):
        rc.zarr_encoding(as_stored(), **arguments)


def through_netcdf(dataset, path, **encoding):
    dataset.to_netcdf(path, encoding=encoding)
    return xarray.load_dataset(path)


def masked_by_netcdf(dataset, name, folder):
    dataset.to_netcdf(folder / "back.nc")
    with netCDF4.Dataset(folder / "back.nc") as file:
        return np.ma.getmaskarray(file[name][:])


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("bounds", [{}, {"band_data": 2}])
def test_a_geotiff_keeps_its_coordinate_system_type_and_no_data_value(tmp_path, bounds, zarr_format):
    size = {"width": 30, "height": 20, "count": 1, "dtype": "int16", "nodata": -9999}
    with rasterio.open(tmp_path / "dem.tif", "w", **size, **PLACE) as raster:
        raster.write(field((20, 30), "int16"), 1)
    with xarray.open_dataset(tmp_path / "dem.tif", engine="rasterio") as dataset:
        store, _ = written(dataset, zarr_format, max_error=bounds)
    back = xarray.open_zarr(store, consolidated=False, decode_coords="all").band_data
    assert (back.rio.crs, back.rio.transform()) == (PLACE["crs"], PLACE["transform"])
    assert (back.encoding["dtype"], back.rio.encoded_nodata) == (np.int16, -9999)


def sharded(**opening):
    store = zarr.storage.MemoryStore()
    layout = {"chunks": (10, 10), "shards": (20, 30)}
    dataset = xarray.Dataset({"z": (("y", "x"), field((40, 60)))})
    dataset.to_zarr(store, encoding={"z": layout}, consolidated=False)
    return xarray.open_zarr(store, consolidated=False, **opening)


def layout_of(dataset, zarr_format=3):
    array = zarr.open_group(written(dataset, zarr_format, max_error={"z": 1})[0])["z"]
    return array.chunks, array.shards


def test_chunks_and_shards_are_kept():
    assert layout_of(sharded(chunks=None)) == layout_of(sharded().chunk(y=20, x=60)) == ((10, 10), (20, 30))


def test_chunks_and_shards_give_way_where_they_cannot_be_written():
    with pytest.warns(rc.RbfisWarning, match="z: its shards are left out, since format 2"):
        assert layout_of(sharded(chunks=None), 2) == ((10, 10), None)
    with pytest.warns(rc.RbfisWarning, match="z: its shards are left out, since .* Dask chunks"):
        assert layout_of(sharded().chunk(y=10, x=10)) == ((10, 10), None)
        assert layout_of(sharded().chunk(y=25, x=60)) == ((25, 60), None)
        assert layout_of(sharded(chunks=None).isel(y=0)) == ((60,), None)


def packed_with_a_valid_range(folder):
    kelvins = field((20, 30), low=140, high=320).clip(150, 310)
    dataset = xarray.Dataset({"t": (("y", "x"), kelvins, {"valid_range": np.array([7500, 15500], "u2")})})
    return through_netcdf(dataset, folder / "in.nc", t={"dtype": "u2", "scale_factor": 0.02, "_FillValue": 0})


def test_a_variable_stays_packed_if_its_valid_range_is(tmp_path):
    dataset = packed_with_a_valid_range(tmp_path)
    _, back = written(dataset, max_error={"t": 0.1})
    assert back.t.encoding["scale_factor"] == 0.02 and 0.05 < abs(back.t - dataset.t).max() <= 0.1
    assert not masked_by_netcdf(back, "t", tmp_path).any()


def test_a_packed_valid_range_is_refused_where_the_packing_cannot_stay(tmp_path):
    dataset = packed_with_a_valid_range(tmp_path)
    dataset["t"] = dataset.t.copy(data=dataset.t + 100)
    dataset.t.encoding["add_offset"] = 100.0
    with pytest.raises(rc.RbfisError, match=r"t: .*add_offset.* relative bound"):
        rc.zarr_encoding(dataset, rel_error={"t": 0.01})
    dataset["t"] = dataset.t.copy(data=dataset.t + 0.001)
    with pytest.raises(
        rc.RbfisError, match="t: its packing no longer holds its samples, and its valid range"
    ):
        rc.zarr_encoding(dataset)


@pytest.mark.parametrize("mask_and_scale", [True, False])
def test_a_valid_range_that_a_packed_file_gives_in_unpacked_units(mask_and_scale):
    attributes = {"scale_factor": 0.25, "valid_range": [50.5, 100.25]}
    stored = xarray.Dataset({"t": (("y", "x"), field((20, 30), "i2", 0, 600).clip(202, 401), attributes)})
    _, back = written(xarray.decode_cf(stored, mask_and_scale=mask_and_scale), max_error={"t": 3})
    assert back.t.min() >= 50.5 and back.t.max() <= 100.25
    assert 2 < abs(back.t - stored.t / 4).max() <= 3


@pytest.mark.parametrize(
    "attributes", [{"valid_range": np.array([0, 1], "f4")}, {"valid_max": np.float32(1)}]
)
@pytest.mark.parametrize("settings", [{}, {"stable": False}, {"zarr_format": 2}], ids=str)
def test_a_fraction_stays_in_its_valid_range_and_a_flag_outside_it(tmp_path, attributes, settings):
    ice = field((20, 30), "float32", -1, 2).clip(0, 1)
    ice[0, :4] = 1.004
    dataset = xarray.Dataset({"ice": (("y", "x"), ice, attributes)})
    _, back = written(dataset, max_error={"ice": 0.01}, **settings)
    assert np.array_equal(masked_by_netcdf(back, "ice", tmp_path), ice > 1)
    assert 0.005 < abs(back.ice - ice).max() <= 0.01


def test_no_sample_becomes_netcdfs_default_fill_value(tmp_path):
    dataset = xarray.Dataset({"grey": (("y", "x"), field((20, 30), "uint8", 240, 254.5))})
    _, back = written(dataset, max_error={"grey": 2})
    assert abs(back.grey.astype(int) - dataset.grey).max() == 2
    assert not masked_by_netcdf(back, "grey", tmp_path).any()


@pytest.mark.parametrize("chunks", [None, {}])
def test_files_with_different_packing_are_joined_losslessly(tmp_path, chunks):
    parts = []
    for hour in range(2):
        kelvins = field((1, 20, 30), low=270 + 15 * hour, high=290 + 15 * hour)
        packing = {"dtype": "i2", "scale_factor": 20 / 65532, "add_offset": 280.0 + 15 * hour}
        packing["_FillValue"] = -32767
        part = xarray.Dataset({"t": (DIMENSIONS, kelvins)}, {"surface": (DIMENSIONS, kelvins)})
        parts.append(through_netcdf(part, tmp_path / f"{hour}.nc", t=packing, surface=packing))
    joined = xarray.concat(parts, "time")
    assert written(joined if chunks is None else joined.chunk())[1].equals(joined)
    assert written(parts[0])[1].t.encoding["dtype"] == np.int16


@pytest.mark.parametrize(
    ("samples", "encoding"),
    [
        (np.array([0.1, 0.2]), {"dtype": "float32"}),
        (np.array([1.0, np.nan]), {"dtype": "int16"}),
        (np.array([255.0, np.nan]), {"dtype": "uint8", "_FillValue": 255}),
        (np.array([1, 70000]), {"dtype": "int16"}),
        (np.array([1, 200], "u1"), {"dtype": "int8", "_Unsigned": "true"}),
        (np.array([1, 2]), {"dtype": "int16", "scale_factor": 0.3, "_FillValue": -1}),
        (np.array([1.0, np.nan]), {"_FillValue": np.nan, "missing_value": -999.0}),
    ],
    ids=str,
)
def test_an_encoding_that_would_change_samples_gives_way(samples, encoding):
    dataset = xarray.Dataset({"v": ("x", samples, {}, encoding)})
    assert written(dataset)[1].equals(dataset)


def test_a_second_fill_value_is_left_out_with_a_notice():
    dataset = xarray.Dataset({"v": ("x", [1.0, np.nan], {}, {"_FillValue": -1.0, "missing_value": -2.0})})
    with pytest.warns(rc.RbfisWarning, match="v: missing_value is left out"):
        assert written(dataset)[1].equals(dataset)


def test_no_bound_is_inherited_from_an_opened_store():
    _, opened = written(
        xarray.Dataset({name: ("x", field((90,))) for name in "ab"}), max_error={"a": 5, "b": 5}
    )
    for name in "ab":
        opened[name] /= 21600
    opened = opened.set_coords("b")
    assert written(opened)[1].equals(opened)
