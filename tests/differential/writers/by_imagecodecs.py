import functools

import imagecodecs
import numpy as np

from tests.differential.case import Case, combinations, named, scene

OPTIONS = {  # by codec: its sample types with their bits, and its options
    "png": ([("uint8", None), ("uint16", None)], {"level": [0, 6], "filter": [None, "paeth"]}),
    "jpeg8": (
        [("uint8", None), ("uint16", 12)],
        {"subsampling": ["444", "420", "411", "440"], "optimize": [None, True]},
    ),
    "jpeg2k": (
        [("uint8", None), ("uint8", 4), ("int8", None), ("uint16", 12), ("uint16", None), ("int16", None)],
        {"codecformat": ["jp2", "j2k"], "level": [None, 40], "mct": [True, False]},
    ),
    "htj2k": ([("uint8", None), ("uint16", None), ("int16", None)], {"reversible": [True]}),
    "jpegxl": (
        [("uint8", None), ("uint16", 10), ("uint16", None), ("float16", None), ("float32", None)],
        {"lossless": [True, False], "usecontainer": [True, False], "effort": [1, 3]},
    ),
    "avif": (
        [("uint8", None), ("uint16", 10), ("uint16", 12)],
        {"level": [60, 100], "pixelformat": ["yuv444", "yuv420"], "speed": [10]},
    ),
    "webp": ([("uint8", None)], {"lossless": [True, False], "method": [0, 4]}),
    "qoi": ([("uint8", None)], {}),
    "bmp": ([("uint8", None)], {}),
    "numpy": ([("uint8", None), ("int32", None), ("float64", None)], {}),
}
RAW = {"bmp", "numpy"}


def cases():
    for codec, (types, choices) in OPTIONS.items():
        for dtype, bits in types:
            for channels in (1, 2, 3, 4):
                for options in combinations(**choices):
                    yield Case(
                        named(codec, dtype, f"{bits or 'all'} bits", f"{channels} channels", **options),
                        functools.partial(write, codec, dtype, bits, channels, options),
                        functools.partial(read, codec, bits),
                        slack=3 if codec == "avif" and not bits else 0,  # two libraries convert from YCbCr
                        cause=cause_of(codec, bits, channels),
                        is_raw=codec in RAW,
                    )


def cause_of(codec, bits, channels):
    if codec != "jpeg8":
        return None
    return "deeper than 8 bits" if bits else {2: "2 channels", 4: "CMYK"}.get(channels)


def write(codec, dtype, bits, channels, options, path, rng):
    depth = {"bitspersample": bits} if bits else {}
    path.write_bytes(
        getattr(imagecodecs, f"{codec}_encode")(scene(rng, dtype, channels, bits), **options, **depth)
    )


def read(codec, bits, path):
    options = {"planar": False} if codec in ("jpeg2k", "htj2k") else {}
    samples = getattr(imagecodecs, f"{codec}_decode")(path.read_bytes(), **options)
    return [np.rint(samples * (255 / (2**bits - 1))) if bits and bits < 8 else samples]
