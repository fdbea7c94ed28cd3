"""GDAL, through rasterio, writes the inputs and judges the outputs."""

import warnings

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp
from rasterio.rpc import RPC
from rasterio.transform import RPCTransformer

import rbfis_codec as rc
from rbfis_codec import RbfisWarning
from rbfis_codec.pictures import picture_bytes, read_picture
from tests.pictures.files import assert_same, noise, ramp, tiff_file

SIZE = (40, 56)
NORTH_UP = Affine(30, 0, 440720, 0, -20, 3751320)
ROTATED = Affine(27, -12, 440720, -8, -18, 3751320)
LAMBERT = "+proj=laea +lat_0=52 +lon_0=11.5 +x_0=4321000 +y_0=3210000 +ellps=GRS80"
POINTS = [
    GroundControlPoint(row, column, 10 + column / 99, 50 - row / 77, 5)
    for row in (0, 31.5)
    for column in (2, 56)
]
ONE, LINEAR = [1.0] + [0.0] * 19, [0.01, 0.9, 0.2] + [0.001] * 17
COEFFICIENTS = RPC(
    100,
    500,
    50,
    0.1,
    ONE,
    LINEAR[:1] + LINEAR[2:0:-1] + LINEAR[3:],
    20,
    20,
    10,
    0.1,
    ONE,
    LINEAR,
    28,
    28,
    1,
    2,
)
VALID = noise(size=SIZE, top=3) > 0


@pytest.fixture(autouse=True)
def plain_rasters_are_welcome(no_chatter):
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)


def gdal_file(path, samples, then=None, **options):
    bands = np.moveaxis(np.atleast_3d(samples), 2, 0)
    profile = {
        "crs": "EPSG:32611",
        "transform": NORTH_UP,
        "dtype": samples.dtype,
        "count": len(bands),
    } | options
    with rasterio.open(path, "w", "GTiff", samples.shape[1], samples.shape[0], **profile) as raster:
        if then:
            then(raster)
        raster.write(bands)
    return path


def seen_by_gdal(path):
    with rasterio.open(path) as raster:
        names = "crs transform colorinterp descriptions scales offsets units mask_flag_enums dtypes"
        return {
            **{name: getattr(raster, name) for name in names.split()},
            "nodata": repr(raster.nodata),
            "points": ([(it.row, it.col, it.x, it.y, it.z) for it in raster.gcps[0]], raster.gcps[1]),
            "rpcs": raster.rpcs and raster.rpcs.to_dict(),
            "tags": [raster.tags(band) for band in range(raster.count + 1)] + [raster.tags(ns="IMAGERY")],
            "palette": raster.colorinterp[0] == ColorInterp.palette and raster.colormap(1),
            "samples": raster.read().tobytes(),
            "masks": raster.read_masks().tobytes(),
        }


def round_trip(path, decoding=None, **options):
    rc.encode_file(path, coded := path.with_suffix(".rfi"), **(options or {"max_error": 0}))
    rc.decode_file(coded, back := path.with_name("back.tif"), **(decoding or {}))
    return back


def described(raster):
    raster.descriptions = ("Höhe <m> & more", "near infrared")
    raster.scales, raster.offsets, raster.units = (0.25, 1e-4), (-100, 0), ("m", "W/m²")
    raster.update_tags(source='a "b" &amp; c', TIFFTAG_COPYRIGHT="© données")
    raster.update_tags(2, wavelength="842")
    raster.update_tags(ns="IMAGERY", CLOUDCOVER="3")


def with_meanings(*names):
    return lambda raster: setattr(raster, "colorinterp", [ColorInterp[name] for name in names])


def coloured(raster):
    raster.write_colormap(1, {index: (index * 9, 255 - index, 7, 255) for index in range(12)})


def holed(hole):
    return np.where(VALID, noise("float32", size=SIZE), np.float32(hole))


RASTERS = {
    "plain": (noise("uint16", size=SIZE), {}),
    "rotated": (noise(size=SIZE), {"transform": ROTATED}),
    "own system": (noise("int16", size=SIZE), {"crs": LAMBERT, "nodata": -32768}),
    "compound system": (noise("int16", size=SIZE), {"crs": "EPSG:32611+5773"}),
    "point": (noise(size=SIZE), {"then": lambda raster: raster.update_tags(AREA_OR_POINT="Point")}),
    "control points": (noise(size=SIZE), {"gcps": POINTS, "transform": None, "crs": "EPSG:4326"}),
    "rpc": (noise(size=SIZE), {"rpcs": COEFFICIENTS, "transform": None, "crs": None}),
    "no-data": (holed(-9999), {"nodata": -9999, "compress": "deflate", "predictor": 3}),
    "lowest float": (holed(-3.4028235e38), {"nodata": float(np.finfo("float32").min), "compress": "zstd"}),
    "inexact no-data": (holed(-99.9), {"nodata": -99.9, "endianness": "big"}),
    "nan": (holed(np.nan), {"nodata": np.nan, "compress": "lzw", "bigtiff": "yes"}),
    "lerc": (holed(np.nan), {"compress": "lerc_zstd", "tiled": True, "blockxsize": 16, "blockysize": 16}),
    "lerc bands": (np.dstack([holed(1), holed(2)]), {"compress": "lerc_deflate"}),
    "lerc planes": (np.dstack([holed(1), holed(np.nan)]), {"compress": "lerc", "interleave": "band"}),
    "sparse": (np.full(SIZE, -3.4e38, "float32"), {"nodata": -3.4e38, "sparse_ok": True, "blockysize": 8}),
    "mask": (noise(channels=3, size=SIZE), {"then": lambda raster: raster.write_mask(VALID), "tiled": True}),
    "described": (noise("uint16", 2, SIZE), {"then": described, "interleave": "band"}),
    "rgba": (noise(channels=4, size=SIZE), {"compress": "packbits"}),
    "rgb and infrared": (noise(channels=4, size=SIZE), {"photometric": "rgb", "alpha": "unspecified"}),
    "bgra": (noise("uint16", 4, SIZE), {"then": with_meanings("blue", "green", "red", "alpha")}),
    "alpha within": (noise(channels=5, size=SIZE), {"photometric": "rgb", "alpha": "yes"}),
    "bands": (noise("int16", 13, SIZE), {"interleave": "band", "tiled": True, "compress": "lzma"}),
    "most bands": (noise(channels=256, size=(4, 5)), {}),
    "classes": (noise(size=SIZE, top=11), {"then": coloured, "nodata": 3}),
    "deep classes": (noise("uint16", size=SIZE, top=300), {"then": coloured}),
    "packed": (noise(size=SIZE, top=15), {"nbits": 4, "nodata": 15}),
    "webp": (ramp(4, SIZE), {"compress": "webp", "webp_lossless": True}),
    "opaque webp": (
        np.dstack([ramp(3, SIZE), np.full(SIZE, 255, "uint8")]),
        {"compress": "webp", "webp_lossless": True},
    ),
}


@pytest.mark.parametrize("name", RASTERS)
def test_gdal_sees_the_same_raster(tmp_path, name):
    samples, options = RASTERS[name]
    path = gdal_file(tmp_path / "a.tif", samples, **options)
    (rewritten := tmp_path / "rewritten.tif").write_bytes(picture_bytes(read_picture(path), ".tif"))
    assert seen_by_gdal(rewritten) == seen_by_gdal(path)
    assert seen_by_gdal(round_trip(path)) == seen_by_gdal(path)


@pytest.mark.parametrize("name", ["no-data", "nan", "mask", "described", "rgb and infrared", "rpc"])
def test_a_lossy_file_changes_only_valid_samples(tmp_path, name):
    samples, options = RASTERS[name]
    path = gdal_file(tmp_path / "a.tif", samples, **options)
    assert seen_by_gdal(round_trip(path, quality=30)) | {"samples": 0} == seen_by_gdal(path) | {"samples": 0}


@pytest.mark.parametrize(
    ("channels", "options"),
    [
        (3, {"photometric": "ycbcr", "tiled": True}),
        *((channels, {"photometric": "minisblack"}) for channels in (1, 2, 3, 4)),
        *((channels, {"interleave": way}) for channels in (3, 4) for way in ("band", "pixel")),
    ],
    ids=str,
)
def test_jpeg_compression(tmp_path, channels, options):
    path = gdal_file(tmp_path / "a.tif", ramp(channels, SIZE), compress="jpeg", **options)
    with rasterio.open(path) as raster:  # decoders differ in how they enlarge chroma
        assert_same(np.atleast_3d(read_picture(path).samples), np.moveaxis(raster.read(), 0, 2), 6)


VIEWS = [{"scale": 0.5}, {"width": 75}, {"region": (7, 3, 30, 20)}, {"region": (8, 4, 30, 20), "scale": 2}]


@pytest.mark.parametrize("view", VIEWS, ids=str)
@pytest.mark.parametrize("is_point", [False, True])
@pytest.mark.parametrize("name", ["plain", "rotated", "control points", "rpc"])
def test_a_crop_or_another_scale_stays_in_place(tmp_path, name, is_point, view):
    def corners(path, window=None):
        with rasterio.open(path) as raster:
            x, y, width, height = window or (0, 0, raster.width, raster.height)
            if raster.rpcs:
                with RPCTransformer(raster.rpcs) as model:
                    rows, columns = model.rowcol([10, 10.03], [50, 49.96], zs=[100, 100], op=float)
            elif raster.gcps[0]:
                rows, columns = np.transpose([(point.row, point.col) for point in raster.gcps[0]])
            else:
                points = [(x, x + width, x), (y, y, y + height), (1, 1, 1)]
                return np.reshape(raster.transform, (3, 3)) @ points
            return [(np.array(columns) - x) / width, (np.array(rows) - y) / height]

    kind = "Point" if is_point else "Area"
    path = gdal_file(
        tmp_path / "a.tif", ramp(1, SIZE), lambda it: it.update_tags(AREA_OR_POINT=kind), **RASTERS[name][1]
    )
    assert np.allclose(corners(round_trip(path, view)), corners(path, view.get("region")), rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["plain", "rotated", "point"])
def test_info_agrees_with_gdal(tmp_path, name):
    path = gdal_file(tmp_path / "a.tif", ramp(1, SIZE), **RASTERS[name][1])
    geo = rc.info(round_trip(path).with_name("a.rfi").read_bytes())["geo"]
    assert (geo["crs"], geo["transform"]) == (
        "EPSG:32611",
        pytest.approx(seen_by_gdal(path)["transform"][:6]),
    )


def test_stripping_keeps_what_the_values_mean(tmp_path):
    path = gdal_file(tmp_path / "a.tif", noise("uint16", 2, SIZE), described, nodata=7)
    before, after = seen_by_gdal(path), seen_by_gdal(round_trip(path, max_error=0, strip=True))
    assert {key for key in before if before[key] != after[key]} == {
        "crs",
        "transform",
        "descriptions",
        "tags",
    }
    assert (after["crs"], after["descriptions"]) == (None, (None, None))


def test_a_lossy_class_map_keeps_its_no_data_as_a_mask(tmp_path):
    path = gdal_file(tmp_path / "a.tif", ramp(1, SIZE) // 20, coloured, nodata=3)
    with pytest.warns(RbfisWarning, match="left out: the colour table"):
        back = round_trip(path, psnr=25)
    with rasterio.open(path) as before, rasterio.open(back) as after:
        assert np.array_equal(after.dataset_mask(), before.dataset_mask())


@pytest.mark.parametrize(
    ("dtype", "nodata", "kept"),
    [
        ("int32", -(2**31), -(2**31)),
        ("uint32", 2**32 - 1, 2**32),
        ("float64", -1.7e308, -3.4028234663852886e38),
    ],
)
def test_wide_types_keep_their_holes(tmp_path, dtype, nodata, kept):
    samples = np.where(VALID, noise(size=SIZE).astype(dtype), np.array(nodata, dtype))
    with pytest.warns(RbfisWarning, match="stored as float32" + ", and the no-data value" * (kept != nodata)):
        back = round_trip(gdal_file(tmp_path / "a.tif", samples, nodata=nodata))
    with rasterio.open(back) as raster:
        assert raster.nodata == kept
        assert np.array_equal(raster.read(1, masked=True).compressed(), samples[VALID])


def test_overviews_and_files_beside_it_are_reported(tmp_path):
    path = gdal_file(tmp_path / "a.tif", ramp(1, SIZE), lambda raster: raster.write_mask(VALID))
    with rasterio.open(path, "r+") as raster:
        raster.build_overviews([2, 4])
    (tmp_path / "a.tfw").touch()
    with pytest.warns(RbfisWarning, match=r"left out: the file a.tfw beside it, the overviews \(2\)$"):
        picture = read_picture(path)
    assert picture.changes == ()
    assert np.array_equal(picture.mask, VALID)


def test_other_formats_name_what_they_lack(tmp_path):
    path = gdal_file(tmp_path / "a.tif", noise("uint16", 2, SIZE), lambda it: it.write_mask(VALID), nodata=7)
    lost = (
        r"value 7 \(samples keep it\), the georeferencing, the validity mask, that the channels are 2 bands"
    )
    with pytest.warns(RbfisWarning, match=lost + ".*use .tif"):
        picture_bytes(read_picture(path), ".png")


@pytest.mark.parametrize(
    ("tag", "lost"),
    [
        ((42113, "s", 0, "-9999"), "no uint8 sample can have"),
        ((42113, "s", 0, "none"), "no number"),
        ((34264, "d", 3, (1, 2, 3)), "damaged georeferencing"),
        ((42112, "s", 0, "<GDALMetadata><Item"), "damaged metadata"),
    ],
)
def test_damaged_tags_do_not_cost_the_picture(tag, lost):
    with pytest.warns(RbfisWarning, match=lost):
        assert_same(read_picture(tiff_file(noise(), extratags=[tag])).samples, noise())


def test_a_georeferenced_file_is_not_turned():
    data = tiff_file(noise(), extratags=[(33550, "d", 3, (30, 30, 0)), (274, "H", 1, 6)])
    with pytest.warns(RbfisWarning, match="orientation"):
        assert_same(read_picture(data).samples, noise())


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (noise("int16", size=SIZE), {}),
        (noise("uint16", size=SIZE, top=9), {"nodata": 5}),
        (noise("float32", size=SIZE), {}),
        (noise(size=SIZE, top=1), {"nbits": 1}),
    ],
    ids=["int16", "no-data", "float32", "one bit"],
)
def test_min_is_white_leaves_data_as_they_are(tmp_path, samples, options):
    path = gdal_file(tmp_path / "a.tif", samples, photometric="miniswhite", **options)
    assert_same(read_picture(path).samples, samples)
    assert seen_by_gdal(round_trip(path)) == seen_by_gdal(path)


@pytest.mark.parametrize("layout", [{}, {"tiled": True}, {"compress": "deflate"}, {"blockysize": 8}], ids=str)
@pytest.mark.parametrize(("dtype", "nodata"), [("uint8", None), ("uint8", 7), ("float32", -9999)])
def test_a_sparse_file_with_nothing_in_it(tmp_path, layout, dtype, nodata):
    samples = np.full((12, 12), nodata or 0, dtype)
    path = gdal_file(tmp_path / "a.tif", samples, nodata=nodata, sparse_ok=True, **layout)
    assert_same(read_picture(path).samples, samples)


@pytest.mark.parametrize("target", [{"quality": 30}, {"max_error": 0}], ids=str)
def test_the_pixels_that_nodata_values_masks_stay_masked(tmp_path, target):
    samples = np.where(VALID[..., None], ramp(size=SIZE), np.uint8([0, 78, 255]))
    samples[0, 0] = 0, 78, 254
    path = gdal_file(tmp_path / "a.tif", samples, lambda raster: raster.update_tags(NODATA_VALUES="0 78 255"))
    masks = seen_by_gdal(path)["masks"]
    assert set(masks) == {0, 255} and seen_by_gdal(round_trip(path, **target))["masks"] == masks


@pytest.mark.parametrize("crs", ["ESRI:54009", "+proj=geos +h=35785831 +datum=WGS84", LAMBERT])
def test_a_projection_without_a_code_is_called_user_defined(tmp_path, crs):
    rc.encode_file(gdal_file(tmp_path / "a.tif", noise(), crs=crs), coded := tmp_path / "a.rfi")
    assert rc.info(coded.read_bytes())["geo"]["crs"].startswith("user-defined")
