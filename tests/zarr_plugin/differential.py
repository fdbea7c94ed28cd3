"""A Dataset that goes through `zarr_encoding` must equal the one that goes through plain `to_zarr`.

Each seed draws variables, a way of opening them, an operation, bounds and a Zarr format.
`python -m tests.zarr_plugin.differential FIRST LAST` tries a range of seeds.
"""

import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import rasterio
import rioxarray  # noqa: F401  (adds `rio` to xarray's objects)
import xarray
import zarr

import rbfis_codec as rc

DIMENSIONS, SHAPE = ("time", "y", "x"), (2, 12, 16)
PLACE = {"crs": "EPSG:32632", "transform": rasterio.Affine(10, 0, 4e5, 0, -10, 52e5)}
CONVENTIONS = ("scale_factor", "add_offset", "_Unsigned", "_FillValue", "missing_value")


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def ramp(random, low, high, dtype):
    """Smooth samples, of which many lie at each end of the range."""
    values = random.normal(size=SHAPE).cumsum(1).cumsum(2)
    share = ((values - values.min()) / np.ptp(values) * 1.6 - 0.3).clip(0, 1)
    samples = low + share * (high - low)
    return (samples if np.dtype(dtype).kind == "f" else samples.round()).astype(dtype)


def stored_numbers(random):
    """Samples and attributes as a file holds them, and their range in their own units."""
    dtype = np.dtype(pick(random, "u1", "i1", "u2", "i2", "i2", "i4", "f4", "f4", "f8"))
    if dtype.kind == "f":
        low, high, fill = *pick(random, (0, 1), (-40, 55), (250, 310)), pick(random, -999, -1e20, np.nan)
    else:
        most = min(np.iinfo(dtype).max, 100_000)
        low, high, fill = pick(random, 1, most // 3), most - 1, pick(random, 0, most)
    samples, attributes, span = ramp(random, low, high, dtype), {"long_name": "a field"}, high - low

    if key := pick(random, None, "_FillValue", "_FillValue", "missing_value"):
        samples[:, 3:5, 2:9] = attributes[key] = dtype.type(fill)
    if keys := pick(random, (), (), ("valid_range",), ("valid_min",), ("valid_min", "valid_max")):
        limits = np.array([low, pick(random, high, high - span / 7)]).astype(dtype)
        known = {"valid_range": limits, "valid_min": limits[0], "valid_max": limits[1]}
        attributes |= {name: known[name] for name in keys}
    if dtype.kind != "f" and random.random() < 0.5:
        real = pick(random, np.float32, np.float64)
        attributes["scale_factor"] = real(pick(random, 0.02, 0.25, -0.1, 1 / 3))
        span *= abs(float(attributes["scale_factor"]))
        if random.random() < 0.6:
            attributes["add_offset"] = real(273.15)
    if dtype.kind == "u" and "_FillValue" in attributes and random.random() < 0.5:
        signed = f"i{dtype.itemsize}"
        samples = samples.view(signed)
        for name, value in attributes.items():
            if getattr(value, "dtype", None) == dtype:
                attributes[name] = value.view(signed)
        attributes["_Unsigned"] = "true"
    return samples, attributes, span


def stored_dataset(random):
    """And the span of each variable that may get a bound."""
    variables, spans = {}, {}
    for name in "abc":
        samples, attributes, spans[name] = stored_numbers(random)
        references = {"grid_mapping": "crs", "cell_measures": "area: area", "coordinates": "level"}
        encoding = {"_FillValue": None} if "missing_value" in attributes else {}  # or xarray adds NaN
        variables[name] = (DIMENSIONS, samples, attributes | references, encoding)
    variables |= {
        "crs": ((), 0, {"crs_wkt": rasterio.CRS.from_string(PLACE["crs"]).to_wkt()}),
        "area": (("y", "x"), ramp(random, 90, 110, "f4")[0]),
        "level": ((), 850.0),
        "mean": ((), random.random(), {"units": "K"}),
        "is_land": (("y", "x"), random.random(SHAPE[1:]) < 0.5),
        "label": ("time", np.array(["dawn", "Föhn"], object)),
        "seen": ("time", [3, 9], {"units": "days since 2001-01-01"}),
    }
    coordinates = {
        "time": ("time", [0, 6], {"units": "hours since 2020-01-01"}),
        "y": 52e5 - 5 - 10 * np.arange(SHAPE[1]),
        "x": 4e5 + 5 + 10 * np.arange(SHAPE[2]),
    }
    return xarray.Dataset(variables, coordinates, {"title": "drawn"}), spans


def opening(random):
    return {
        "decode_coords": pick(random, True, "all"),
        "mask_and_scale": pick(random, True, True, True, False),
        "chunks": pick(random, None, {}),
    }


def from_netcdf(random, folder, zarr_format):
    dataset, spans = stored_dataset(random)
    dataset.a.encoding |= {"zlib": True, "chunksizes": (1, 6, 16)}
    dataset.to_netcdf(folder / "in.nc")
    return xarray.open_dataset(folder / "in.nc", **opening(random)), spans


def from_zarr(random, folder, zarr_format):
    dataset, spans = stored_dataset(random)
    settings, layout = opening(random), {"chunks": (1, 6, 8)}
    if zarr_format == 3 and settings["chunks"] is None:
        layout["shards"] = (2, 12, 8)
    dataset.a.encoding |= layout
    dataset.to_zarr(folder / "in.zarr", zarr_format=zarr_format)
    opened = xarray.open_zarr(folder / "in.zarr", **settings)
    opened.label.encoding = {}  # xarray cannot write text with the encoding that it read in format 2
    return opened, spans


def from_geotiff(random, folder, zarr_format):
    samples, attributes, span = stored_numbers(random)
    count, height, width = SHAPE
    size = {"count": count, "height": height, "width": width, "dtype": samples.dtype}
    with rasterio.open(
        folder / "in.tif", "w", nodata=attributes.get("_FillValue"), **size, **PLACE
    ) as raster:
        raster.write(samples)
        raster.scales = [float(attributes.get("scale_factor", 1))] * count
        raster.offsets = [float(attributes.get("add_offset", 0))] * count
    settings = opening(random) | {"decode_coords": "all"}
    return xarray.open_dataset(folder / "in.tif", engine="rasterio", **settings), {"band_data": span}


def concatenated(random, folder, zarr_format):
    """Of two files, each of which is packed to its own range."""
    dataset, spans = stored_dataset(random)
    for hour in range(2):
        part = dataset.isel(time=[hour])
        packing = {"scale_factor": 0.01 * (1 + hour), "add_offset": 280.0 + 500 * hour}
        part["c"] = (DIMENSIONS, ramp(random, -30000, 30000, "i2")[:1], packing | {"_FillValue": -32767})
        part.to_netcdf(folder / f"{hour}.nc")
    joining = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    return xarray.open_mfdataset([folder / "0.nc", folder / "1.nc"], **joining), spans | {"c": 1000}


OPERATIONS = (
    lambda dataset: dataset,
    lambda dataset: dataset.load(),
    lambda dataset: dataset.isel(x=slice(0, 8)),
    lambda dataset: dataset.transpose(..., "x", "y").load(),
    lambda dataset: dataset.isel(y=4),
)


def draw_bounds(random, spans):
    bounds = {"max_error": {}, "rel_error": {}}
    for name, span in spans.items():
        kind = pick(random, None, "max_error", "max_error", "rel_error")
        if kind == "max_error":
            bounds[kind][name] = float(f"{span * pick(random, 0.001, 0.02, 0.1):.1g}")
        elif kind:
            bounds[kind][name] = pick(random, 0.003, 0.05)
    return bounds


def check(seed, folder):
    """Raises an AssertionError at the first difference. Counts the variables that a bound changed."""
    random = np.random.default_rng(seed)
    zarr_format = 2 + seed // 4 % 2
    origin = (from_netcdf, from_zarr, from_geotiff, concatenated)[seed % 4]
    opened, spans = origin(random, folder, zarr_format)
    with opened:
        dataset = pick(random, *OPERATIONS)(opened)
        bounds = draw_bounds(random, spans)
        settings = {"stable": pick(random, True, False), "zarr_format": zarr_format}
        encoding = encoding_of(dataset, bounds, settings)
        plain, ours = zarr.storage.MemoryStore(), zarr.storage.MemoryStore()
        dataset.to_zarr(ours, encoding=encoding, zarr_format=zarr_format)
        if origin is concatenated:  # plain `to_zarr` wraps the second file around the first one's packing
            dataset.variables["c"].encoding = {}
        for variable in dataset.variables.values():
            if len(variable.encoding.get("shards") or ()) > variable.ndim:  # plain `to_zarr` fails on these
                variable.encoding["shards"] = None
        dataset.to_zarr(plain, zarr_format=zarr_format)
        given = xarray.decode_cf(dataset).load()
    return compare(given, plain, ours, bounds, folder)


def encoding_of(dataset, bounds, settings):
    """Without those bounds that the manual says are refused, which are taken out of `bounds`."""
    while True:
        try:
            return rc.zarr_encoding(dataset, **bounds, **settings)
        except rc.RbfisError as error:
            name, _, cause = str(error).partition(": ")
            described = dataset[name].attrs | dataset[name].encoding
            assert "packed" in cause, error
            if "_Unsigned" in dataset[name].attrs and name in bounds["max_error"]:
                del bounds["max_error"][name]
            else:
                assert "_Unsigned" in dataset[name].attrs or "add_offset" in described, error
                del bounds["rel_error"][name]


def compare(given, plain, ours, bounds, folder):
    expected, found = (xarray.open_zarr(it, decode_coords="all", chunks=None).load() for it in (plain, ours))
    bounded = [*bounds["max_error"], *bounds["rel_error"]]
    xarray.testing.assert_identical(found.drop_vars(bounded), expected.drop_vars(bounded))

    for name in expected.variables:
        one, other = zarr.open_group(plain)[name], zarr.open_group(ours)[name]
        is_unpacked = name in bounded and not {"scale_factor", "_Unsigned"} & set(other.attrs)
        is_unpacked = is_unpacked and {"scale_factor", "_Unsigned"} & set(one.attrs)
        if not is_unpacked:
            assert (other.dtype, other.chunks, other.shards) == (one.dtype, one.chunks, one.shards), name
        elif "chunks" in given[name].encoding:  # or else Zarr chooses them by the type
            assert (other.chunks, other.shards) == (one.chunks, one.shards), name
        ignored = CONVENTIONS if is_unpacked else ["_FillValue"] if "missing_value" in one.attrs else []
        attributes = [
            {key: array.attrs[key] for key in array.attrs if key not in ignored} for array in (one, other)
        ]
        np.testing.assert_equal(*attributes, err_msg=name)

    for name in bounded:
        assert set(found[name].coords) == set(expected[name].coords), name
        np.testing.assert_array_equal(found[name].isnull(), expected[name].isnull(), name)
        before = given[name].to_numpy().astype(float)
        allowed = bounds["max_error"].get(name) or bounds["rel_error"][name] * abs(before)
        assert not (abs(found[name].to_numpy() - before) > allowed).any(), name

    for name in set(expected.data_vars) & {"a", "b", "band_data"}:
        assert found[name].rio.crs == expected[name].rio.crs == PLACE["crs"], name
        if "y" in expected.dims:
            assert found[name].rio.transform() == expected[name].rio.transform(), name
    compare_in_netcdf(expected, found, folder)
    return sum(not found[name].equals(expected[name]) for name in bounded)


def compare_in_netcdf(expected, found, folder):
    """netCDF4 also masks by the valid range and by its default fill values, which xarray does not."""
    masks = []
    for dataset in (expected, found):
        for variable in dataset.variables.values():
            if "missing_value" in variable.encoding:  # xarray cannot write it beside its own NaN
                variable.encoding["_FillValue"] = variable.encoding["missing_value"]
        dataset.to_netcdf(folder / "back.nc")
        with netCDF4.Dataset(folder / "back.nc") as file:
            masks.append({name: np.ma.getmaskarray(file[name][...]) for name in expected.data_vars})
    np.testing.assert_equal(*masks)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    failures = 0
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                check(seed, Path(scratch))
            except Exception:
                failures += 1
                print(f"seed {seed}:", traceback.format_exc(limit=3)[:1500], flush=True)
    sys.exit(f"{failures} seeds differ" if failures else 0)
