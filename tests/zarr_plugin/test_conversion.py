"""`rbfis zarr`."""

import errno
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import rasterio
import tifffile
import xarray
import zarr
from dask.distributed import Client, LocalCluster

from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.zarr_plugin import serializer
from rbfis_codec.zarr_plugin.conversion import chunking, stores
from rbfis_codec.zarr_plugin.conversion.converting import convert
from tests.zarr_plugin.arrays import field, same
from tests.zarr_plugin.differential import PLACE, stored_dataset

pytestmark = pytest.mark.filterwarnings("ignore")

DIMENSIONS, SHAPE = ("time", "y", "x"), (3, 20, 30)
AS_STORED = {"mask_and_scale": False, "decode_times": False}


@pytest.fixture(autouse=True)
def weather(tmp_path, monkeypatch):
    """Every test works in a folder of its own that holds weather.nc."""
    monkeypatch.chdir(tmp_path)
    rain = field(SHAPE, low=-40, high=60).clip(0)
    rain[:, 0] = np.nan
    variables = {
        "t2m": (DIMENSIONS, field(SHAPE, "float32", 260, 300), {"units": "K"}),
        "rain": (DIMENSIONS, rain),
        "dust": (DIMENSIONS, np.exp(field(SHAPE, "float32", -30, 0))),
        "count": (DIMENSIONS, field(SHAPE, "int64") + 2**60, {"_FillValue": -1}),
    }
    dataset = xarray.Dataset(variables, {"time": ("time", [0, 1, 2], {"units": "months since 2020-01-01"})})
    packing = {"dtype": "i2", "scale_factor": 2.0**-9, "add_offset": 62.5, "_FillValue": -32767}
    dataset.to_netcdf("weather.nc", encoding={"rain": packing})
    return xarray.load_dataset("weather.nc", decode_times=False)


def listing():
    return sorted(path.name for path in Path().iterdir())


def content(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def geotiff(name, samples, **settings):
    count, height, width = samples.shape
    size = {"count": count, "height": height, "width": width, "dtype": samples.dtype}
    raster = rasterio.open(name, "w", driver="GTiff", **size, **PLACE, **settings)
    raster.write(samples)
    return raster


def test_it_prints_each_variables_true_ratio_and_error(rbfis, weather):
    bounds = ["--max-error", "t2m=0.05", "--max-error", "rain=0.3", "--rel-error", "dust=0.01"]
    status, out, err = rbfis("zarr", "weather.nc", "-o", "out.zarr", *bounds)
    assert (status, err, listing()) == (0, "", ["out.zarr", "weather.nc"])

    back = xarray.open_zarr("out.zarr", decode_times=False).load()
    errors = abs(back.astype(float) - weather)
    errors["dust"] /= weather.dust
    for name, bound, width in (("t2m", 0.05, 4), ("rain", 0.3, 2), ("dust", 0.01, 4), ("count", 0, 8)):
        ratio, error = re.search(rf"^{name}: .* ratio (\S+):1, .* error (\S+)", out, re.MULTILINE).groups()
        size = sum(map(len, content(f"out.zarr/{name}").values()))
        assert float(ratio) == round(width * weather[name].size / size, 1)
        assert float(error) == pytest.approx(errors[name].max().item(), rel=1e-5)
        assert bound / 2 <= errors[name].max() <= bound
    assert (
        back.rain.isnull().equals(weather.rain.isnull()) and not back.rain.where(weather.rain == 0, 0).any()
    )
    with netCDF4.Dataset("weather.nc") as file:  # xarray would round these to float64
        assert same(zarr.open_array("out.zarr/count")[:], file["count"][:].data)


@pytest.mark.parametrize("origin", ["NETCDF4", "NETCDF3_64BIT", 2, 3])
def test_without_bounds_everything_stays_as_it_is_stored(rbfis, origin):
    dataset, _ = stored_dataset(np.random.default_rng(4))
    if origin in (2, 3):
        dataset.a.encoding |= {"chunks": (1, 6, 8)} | ({"shards": (2, 12, 8)} if origin == 3 else {})
        dataset.to_zarr("in.data", zarr_format=origin)
    else:
        dataset.drop_vars(list("abc") if "3" in origin else []).to_netcdf("in.data", format=origin)
    assert rbfis("zarr", "in.data", "--quiet") == (0, "", "")
    given = xarray.load_dataset(
        "in.data", engine="zarr" if origin in (2, 3) else "netcdf4", decode_coords="all"
    )
    back = xarray.open_zarr("in.zarr", decode_coords="all")
    xarray.testing.assert_allclose(back, given, rtol=1e-6)  # JSON widens a scale_factor of float32
    assert back.attrs == given.attrs and back.area.encoding["serializer"].to_dict()["name"] == "rbfis"
    if origin in (2, 3):
        assert all(back.a.encoding[key] == given.a.encoding[key] for key in ("chunks", "shards"))


def test_a_zarr_array_by_itself(rbfis):
    heights = field((20, 30))
    zarr.create_array("dem.zarr", data=heights, chunks=(10, 30))
    assert rbfis("zarr", "dem.zarr", "-o", "out.zarr", "--max-error", "data=2").status == 0
    assert 1 < abs(zarr.open_array("out.zarr/data")[:] - heights).max() <= 2


def test_a_zarr_group_whose_dimensions_have_no_names(rbfis):
    arrays = {"heights": field((20, 30)), "days": np.array(["2020-01-01", "NaT"], "datetime64[s]")}
    group = zarr.open_group("plain.zarr", attributes={"title": "plain"})
    for name, array in arrays.items():
        group.create_array(name, data=array)
    assert rbfis("zarr", "plain.zarr", "-o", "out.zarr").status == 0
    back = xarray.open_zarr("out.zarr")
    assert back.title == "plain" and back.heights.dims == ("heights_0", "heights_1")
    assert all(np.array_equal(back[name], array, equal_nan=True) for name, array in arrays.items())


def test_netcdfs_rarer_conventions(rbfis):
    bytes_ = field((20, 30), "uint8", 0, 254)
    with netCDF4.Dataset("rare.nc", "w") as file:
        for name, length in (("y", 20), ("x", 30), ("time", None)):
            file.createDimension(name, length)
        file.createVariable("empty", "f4", ("time", "x"))
        file.createVariable("text", "S1", ("y", "x"), fill_value=b"?")[:] = b"a"
        file.createVariable("unsigned", "i1", ("y", "x"))[:] = bytes_.view("i1")
        file.createVariable("two", "i2", ("y", "x"), fill_value=0)[:] = bytes_
        file["unsigned"]._Unsigned, file["two"].missing_value = "true", np.int16(101)
        file["two"][0] = 101
    status, _, err = rbfis(
        "zarr", "rare.nc", *(f"--max-error={name}=3" for name in ("empty", "unsigned", "two"))
    )
    assert (
        status == 0 and "text: its _FillValue is left out" in err and "two: missing_value is left out" in err
    )
    given, back = xarray.load_dataset("rare.nc"), xarray.open_zarr("rare.zarr")
    assert back.isnull().equals(given.isnull()) and back.text.equals(given.text)
    assert all(abs(back[name].astype(float) - given[name]).max() == 3 for name in ("unsigned", "two"))


def test_a_geotiff_of_several_chunks(rbfis, monkeypatch):
    monkeypatch.setattr(chunking, "_SIDE", 16)
    heights = field((1, 40, 50), "int16")
    heights[:, 5:9] = -9999
    geotiff("dem.tif", heights, nodata=-9999, compress="deflate").close()
    status, _, err = rbfis("zarr", "dem.tif", "--max-error", "band_data=2")
    back = xarray.open_zarr("dem.zarr", decode_coords="all", mask_and_scale=False).band_data
    assert (status, err, back.dtype, back.encoding["chunks"]) == (0, "", np.int16, (1, 16, 16))
    assert (back.rio.crs, back.rio.transform(), back.rio.nodata) == (*PLACE.values(), -9999)
    assert abs(back - heights).max() == 2 and np.array_equal(back == -9999, heights == -9999)


def test_a_geotiffs_mask_and_scales_are_applied_and_the_rest_gets_notices(rbfis):
    samples = field((2, 32, 32), "uint16")
    with geotiff("masked.tif", samples) as raster:
        raster.write_mask(samples[0] > 600)
        raster.build_overviews([2])
        raster.update_tags(2, wavelength="865")
    with geotiff("scaled.tif", samples) as raster:
        raster.scales = (0.5, 0.25)

    err = rbfis("zarr", "masked.tif").err
    assert all(words in err for words in ("validity mask", "overviews are left out", "tags of its bands"))
    expected = np.where(samples[0] > 600, samples, np.nan)
    np.testing.assert_array_equal(xarray.open_zarr("masked.zarr").band_data, expected)
    assert "differ in scale" in rbfis("zarr", "scaled.tif").err
    np.testing.assert_array_equal(xarray.open_zarr("scaled.zarr").band_data, samples * [[[0.5]], [[0.25]]])


def test_a_geotiffs_alpha_becomes_a_band_with_a_notice(rbfis):
    samples = field((4, 32, 32), "uint16")
    geotiff("rgba.tif", samples, photometric="RGB", alpha="YES").close()
    assert "its alpha becomes an ordinary band" in rbfis("zarr", "rgba.tif").err
    assert same(zarr.open_array("rgba.zarr/band_data")[:], samples)


def test_further_pages_get_a_notice(rbfis):
    pages = field((3, 20, 30), "int16")
    tifffile.imwrite("pages.tif", pages, photometric="minisblack")
    assert rbfis("zarr", "pages.tif").err == "rbfis: pages.tif: only the first of 3 pages is converted\n"
    assert same(zarr.open_array("pages.zarr/band_data")[0], pages[0])


def test_groups_get_a_notice_or_a_refusal_if_there_is_nothing_else(rbfis, weather):
    weather.to_netcdf("weather.nc", mode="a", group="forecast")
    assert rbfis("zarr", "weather.nc").err == "rbfis: weather.nc: its groups are left out: 'forecast'\n"
    zarr.open_group("weather.zarr", use_consolidated=False).create_group("past")
    assert "its groups are left out: 'past'" in rbfis("zarr", "weather.zarr", "-o", "again.zarr").err
    weather.to_netcdf("nested.nc", group="forecast")
    assert "all its variables are in groups" in rbfis("zarr", "nested.nc").refusal()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("weather.nc --max-error T2=1", "weather.nc: --max-error names 'T2', .* did you mean 't2m'"),
        ("weather.nc --rel-error time=0.1", "--rel-error names 'time', which is not a numeric data variable"),
        ("weather.nc --max-error 0.5", "not a variable and its bound"),
        ("weather.nc --max-error t2m=-1", "t2m: --max-error must be at least 0"),
        ("weather.nc --max-error t2m=nan", "finite"),
        ("weather.nc --max-error t2m=1 --rel-error t2m=0.1", "t2m has more than one bound"),
        ("weather.nc -o weather.nc --force", "weather.nc: it is or holds the input"),
        ("weather.nc -o . --force", "it is or holds the input"),
        ("weather.nc -o missing/out.zarr", "missing/out.zarr: the folder for it does not exist"),
        ("weather.nc -o -", "not pipes"),
        ("weather.nc --scheduler nonsense://", "nonsense://: no Dask scheduler answers"),
        ("missing.nc", "missing.nc: No such file"),
        (". -o ../elsewhere.zarr", "not a Zarr store"),
    ],
)
def test_refusals(rbfis, arguments, words):
    before = content(".")
    assert re.search(words, rbfis("zarr", *arguments.split()).refusal())
    assert content(".") == before and listing() == ["weather.nc"]


def test_damaged_inputs_are_refused(rbfis, weather):
    weather[["t2m", "dust"]].to_netcdf("classic.nc", format="NETCDF3_CLASSIC")
    geotiff("dem.tif", field((1, 64, 64), "int16")).close()
    Path("notes.txt").write_text("no raster")
    for name, cut in (("weather.nc", 900), ("classic.nc", 8), ("dem.tif", 900), ("notes.txt", 1)):
        Path(name).write_bytes(Path(name).read_bytes()[:-cut])
        assert rbfis("zarr", name).refusal().startswith(f"{name}: ")
    assert len(listing()) == 4


def test_only_a_store_is_replaced_and_only_by_force(rbfis):
    rbfis("zarr", "weather.nc")
    before = content("weather.zarr")
    assert rbfis("zarr", "weather.nc").refusal() == "weather.zarr: it exists already; --force replaces it"
    assert "input" in rbfis("zarr", "weather.zarr", "--force").refusal()
    assert "inside the input" in rbfis("zarr", "weather.zarr", "-o", "weather.zarr/t2m", "--force").refusal()

    Path("photos").mkdir()
    for name in ("photos/cat.jpg", "file", "weather.zarr/t2m/notes.txt"):
        Path(name).write_text("mine")
        assert "never replaced" in rbfis("zarr", "weather.nc", "-o", Path(name).parts[0], "--force").refusal()
        Path(name).unlink()
    assert content("weather.zarr") == before

    assert rbfis("zarr", "weather.nc", "--force", "--max-error", "t2m=1").status == 0
    assert content("weather.zarr") != before and listing() == ["photos", "weather.nc", "weather.zarr"]


def test_a_store_is_no_more_readable_than_its_input(rbfis):
    Path("weather.nc").chmod(0o600)
    rbfis("zarr", "weather.nc")
    assert Path("weather.zarr").stat().st_mode & 0o777 == 0o700


@pytest.mark.parametrize("fault", ["full disk", "broken bound", "lost hole"])
def test_a_failure_leaves_the_old_store(rbfis, monkeypatch, fault):
    rbfis("zarr", "weather.nc")
    before, write, encode = content("."), stores.write_atomically, serializer.encode_chunk

    def write_until_full(path, data):
        if path.name != "zarr.json":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), path)
        write(path, data)

    if fault == "full disk":
        monkeypatch.setattr(stores, "write_atomically", write_until_full)
    else:
        change = (lambda array: array + 1) if fault == "broken bound" else np.nan_to_num
        monkeypatch.setattr(serializer, "encode_chunk", lambda array, options: encode(change(array), options))
    expected = {
        "full disk": "weather.zarr: No space left on device",
        "broken bound": "weather.nc: t2m was read back with an error of 1, so no store is written",
        "lost hole": "weather.nc: rain was read back with an error of inf, so no store is written",
    }
    assert rbfis("zarr", "weather.nc", "--force", "--max-error", "rain=0.1").refusal() == expected[fault]
    assert content(".") == before and listing() == ["weather.nc", "weather.zarr"]


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing(sent):
    noise = np.random.default_rng(0).random((400, 64, 64), np.float32)
    zarr.create_array("noise.zarr", data=noise, chunks=(1, 64, 64), compressors=None)
    command = [sys.executable, "-m", "rbfis_codec", "zarr", "noise.zarr", "-o", "out.zarr"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        while process.poll() is None and not any(Path().glob(".rbfis-*/data/c/*")):
            time.sleep(0.005)
        process.send_signal(sent)
        assert process.stderr.read().strip() == "rbfis: interrupted"
    assert process.returncode and listing() == ["noise.zarr", "weather.nc"]


def test_a_task_that_outlives_the_draft_does_not_bring_it_back():
    Path("draft").mkdir()
    array = zarr.create_array(stores.Draft(Path("draft")), shape=(4, 4), dtype="u1")
    Path("draft").rename("gone")
    with pytest.raises(OSError, match="cannot see this folder"):
        array[:] = 1
    assert not Path("draft").exists()


@pytest.mark.parametrize("module", ["xarray", "dask.array", "netCDF4"])
def test_a_missing_extra_is_named(rbfis, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert re.search(rf'needs {module}, .*pip install ".\[xarray\]"', rbfis("zarr", "weather.nc").refusal())


def test_the_refusals_of_encode_name_the_command(rbfis):
    geotiff("dem.tif", field((1, 20, 30), "int16")).close()
    assert "`rbfis zarr`" in rbfis("encode", "weather.nc").refusal()
    assert "`rbfis zarr`" in rbfis("encode", "dem.tif", "--max-pixels", "99").refusal()


def test_a_scheduler_writes_the_same_store_and_both_report_progress():
    bounds, here, there = {"rain": ArrayOptions(0.3)}, [], []
    expected = convert(Path("weather.nc"), Path("here.zarr"), bounds, progress=here.append)
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings) as cluster, Client(cluster, set_as_default=False) as client:
        address = cluster.scheduler_address
        found = convert(
            Path("weather.nc"), Path("there.zarr"), bounds, scheduler=address, progress=there.append
        )
        assert all(client.run(lambda: "rbfis_codec.zarr_plugin.serializer" in sys.modules).values())
    assert found == expected
    assert content("there.zarr/rain").popitem()[1] == content("here.zarr/rain").popitem()[1]
    assert here == [eighths / 8 for eighths in range(1, 9)] and there[:4] == here[:4]


@pytest.mark.parametrize(
    ("shape", "pieces", "chunks", "block"),
    [
        ((1, 20000, 20000), (1, 1, 20000), (1, 512, 512), (1, 512, 8192)),
        ((3, 20000, 20000), (1, 256, 256), (3, 512, 512), (3, 512, 512)),
        ((8760, 5, 181, 360), (24, 1, 181, 360), (3, 5, 181, 360), (12, 5, 181, 360)),
        ((10**8, 3), (None, None), (87381, 3), (87381, 3)),
        ((10**8,), (None,), (2**18,), (2**18,)),
    ],
)
def test_chunks_and_blocks_stay_small(shape, pieces, chunks, block):
    names = "abcd"[: len(shape)]
    encoding = {"preferred_chunks": dict(zip(names, pieces, strict=True))}
    variable = xarray.Variable(list(names), np.broadcast_to(np.int16(0), shape), encoding=encoding)
    assert chunking.plan(variable) == ({"chunks": chunks}, block)
