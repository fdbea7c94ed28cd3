import numpy as np
import pytest
import xarray
import zarr

import rbfis_codec as rc
from tests.zarr_plugin.arrays import field, largest_error, largest_relative_error, same

DIMENSIONS = ("time", "y", "x")
SHAPE = (3, 20, 30)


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
