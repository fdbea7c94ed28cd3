import functools

import numpy as np
import rasterio
import rasterio.shutil

from rbfis_codec.arrays.holes import is_nodata
from tests.differential.case import Case, combinations, named, scene

TYPES = ("uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64")
CODINGS = (None, "lzw", "deflate", "zstd", "packbits", "lerc", "lerc_deflate", "jpeg", "webp")
LAYOUTS = (
    {},
    {"tiled": True, "blockxsize": 32, "blockysize": 32, "sparse_ok": True},
    {"interleave": "band", "blockysize": 16, "endianness": "big", "sparse_ok": True},
)
HOLES = (None, "nodata", "mask", "NODATA_VALUES")
JPEG_SLACK = 40  # levels: decoders enlarge chroma in different ways, which shows at sharp edges


def cases():
    for dtype in TYPES:
        for bands in (1, 3, 4):
            for layout in LAYOUTS:
                for options in combinations(compress=CODINGS, holes=HOLES[:2]):
                    # GDAL swaps the bytes of floats before LERC sees them, and so loses some.
                    if not (
                        "endianness" in layout and "float" in dtype and "lerc" in options.get("compress", "")
                    ):
                        yield case(dtype, bands, layout | options)
            for options in combinations(
                photometric=[None, "miniswhite"], holes=HOLES, overviews=[None, True]
            ):
                yield case(dtype, bands, options | {"compress": "deflate", "predictor": 2, "bigtiff": "yes"})
            yield case(dtype, bands, {"driver": "COG", "holes": "mask", "compress": "lzw", "blocksize": 64})
    for dtype, nbits in (("uint8", 1), ("uint8", 4), ("uint16", 11), ("uint32", 18), ("float32", 16)):
        for options in combinations(nbits=[nbits], compress=[None, "deflate"], interleave=["pixel", "band"]):
            for bands in (1, 3):
                yield case(dtype, bands, options)
    for coding in ("ccittrle", "ccittfax3", "ccittfax4"):
        yield case("uint8", 1, {"nbits": 1, "compress": coding})
    for layout in LAYOUTS[:2]:
        yield case("uint8", 3, layout | {"compress": "jpeg", "photometric": "ycbcr"})
    for driver, dtypes in (("PNG", TYPES[:3:2]), ("JP2OpenJPEG", TYPES[:4]), ("JPEG", TYPES[:1])):
        for dtype in dtypes:
            for bands in (1, 2, 3, 4) if driver != "JPEG" else (1, 3):
                yield case(dtype, bands, {"driver": driver})


def case(dtype, bands, options):
    is_subsampled = options.get("photometric") == "ycbcr" or options.get("driver") == "JPEG"
    is_tiff = options.get("driver") in (None, "COG")
    return Case(
        named(dtype, f"{bands} bands", **options),
        functools.partial(write, dtype, bands, options),
        functools.partial(read, is_tiff and "holes" in options),
        functools.partial(view, is_tiff and "holes" in options),
        slack=JPEG_SLACK if is_subsampled else 0,
        is_raw=is_tiff and "compress" not in options,
    )


def write(dtype, bands, options, path, rng):
    options = dict(options)
    holes, overviews, driver = (
        options.pop("holes", None),
        options.pop("overviews", None),
        options.pop("driver", None),
    )
    bits = None if dtype.startswith("float") else options.get("nbits")
    planes = np.moveaxis(np.atleast_3d(scene(rng, dtype, bands, bits)), 2, 0)
    if holes:
        planes[:, :32] = 7
    profile = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 500000, 0, -10, 4000000)}
    profile |= {"count": bands, "height": planes.shape[1], "width": planes.shape[2], "dtype": dtype}
    first = path.with_name("source") if driver else path
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True),
        rasterio.open(
            first,
            "w",
            "GTiff",
            nodata=7 if holes == "nodata" else None,
            **profile,
            **({} if driver else options),
        ) as raster,
    ):
        raster.write(planes)
        if holes == "mask":
            raster.write_mask(planes[0] != 7)
        if holes == "NODATA_VALUES":
            raster.update_tags(NODATA_VALUES=" ".join(["7"] * bands))
        if overviews:
            raster.build_overviews([2, 4])
    if driver:
        rasterio.shutil.copy(first, path, driver, **options)


def read(with_mask, path):
    """The bands, and then for each whether it is valid."""
    with rasterio.open(path) as raster:
        planes = np.concatenate([raster.read(), raster.read_masks() > 0]) if with_mask else raster.read()
    return [np.moveaxis(planes, 0, 2)]


def view(with_mask, picture):
    samples, nodata = np.atleast_3d(picture.samples), picture.metadata.nodata
    if picture.indices is not None:
        samples = picture.indices[..., None]
    if not with_mask:
        return samples
    valid = np.ones(samples.shape, bool) if nodata is None else ~is_nodata(samples, nodata)
    return np.dstack([samples, valid if picture.mask is None else valid & picture.mask[..., None]])
