import functools

import numpy as np
import tifffile

from tests.differential.case import Case, combinations, named, scene

TYPES = ("bool", "uint8", "int8", "uint16", "int16", "uint32", "int32", "float16", "float32", "float64")
MEANINGS = (
    ("minisblack", 1),
    ("miniswhite", 1),
    ("minisblack", 2),
    ("minisblack", 5),
    ("rgb", 3),
    ("rgb", 4),
)
LAYOUTS = (
    {},
    {"rowsperstrip": 7, "byteorder": ">"},
    {"tile": (32, 48), "bigtiff": True},
    {"planarconfig": "separate", "rowsperstrip": 40},
    {"planarconfig": "separate", "tile": (32, 32), "byteorder": ">"},
)
BYTE_CODINGS = (None, "lzw", "zlib", "zstd", "lzma", "packbits")
PICTURE_CODINGS = ("jpeg", "png", "webp", "jpeg2000", "jpegxl", "jpegxr", "lerc")
STACKS = (
    {},
    {"imagej": True},
    {"ome": True},
    {"truncate": True},
    {"volumetric": True},
    {"compression": "zlib"},
)


def cases():
    for dtype in TYPES:
        for photometric, channels in MEANINGS:
            for layout in LAYOUTS[: 3 if channels == 1 else None]:
                for coding in codings(dtype):
                    yield case(dtype, channels, {"photometric": photometric} | layout | coding)
            for stack in STACKS:
                yield case(dtype, channels, {"photometric": photometric} | stack, pages=4)
    for bits in (2, 4, 6, 10, 12, 14):
        for photometric, channels in MEANINGS:
            options = {"photometric": photometric, "bitspersample": bits}
            yield case("uint8" if bits < 8 else "uint16", channels, options)
    for dtype in ("uint8", "uint16"):
        for coding in codings(dtype):
            yield case(dtype, 1, {"photometric": "palette"} | coding)


def codings(dtype):
    yield from combinations(compression=BYTE_CODINGS)
    yield from combinations(compression=["lzw"], predictor=[True])
    if dtype in ("uint8", "uint16", "int16", "float32"):
        yield from combinations(compression=PICTURE_CODINGS)


def case(dtype, channels, options, pages=1):
    coding = options.get("compression")
    return Case(
        named(dtype, f"{channels} channels", f"{pages} pages", **options),
        functools.partial(write, dtype, channels, pages, options),
        read,
        is_raw=coding is None or (coding == "jpegxr" and "tile" in options),
    )


def write(dtype, channels, pages, options, path, rng):
    bits = 12 if (dtype, options.get("compression")) == ("uint16", "jpeg") else options.get("bitspersample")
    samples = scene(rng, dtype, channels, bits)
    options = dict(options)
    if options.get("planarconfig") == "separate":
        samples = np.moveaxis(samples, 2, 0)
    elif channels > 1:
        options["planarconfig"] = "contig"
    if options["photometric"] == "palette":
        options["colormap"] = rng.integers(0, 256, (3, 256**samples.itemsize), np.uint16) * 257
    stack = np.stack([np.roll(samples, page) for page in range(pages)]) if pages > 1 else samples
    tifffile.imwrite(path, stack, maxworkers=1, **options)


def read(path):
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        separate, _, height, width, interleaved = page.shaped
        stack = tiff.asarray(maxworkers=1).reshape(-1, separate, height, width, interleaved)
        return [shown(np.concatenate(planes, axis=2), page) for planes in stack]


def shown(samples, page):
    if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
        return page.colormap.T[samples[..., 0]] // 257
    if samples.dtype not in (bool, np.uint8, np.uint16):
        return samples
    white = 2**page.bitspersample - 1
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
        samples = white - samples.astype(np.int64)
    return np.rint(samples * (255 / white)) if white < 255 else samples
