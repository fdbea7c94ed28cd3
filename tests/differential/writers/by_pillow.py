import functools

import numpy as np
from PIL import Image, ImageOps, ImageSequence

from tests.differential.case import Case, combinations, named, scene

MODES = ("1", "L", "LA", "P", "PA", "keyed P", "keyed L", "keyed RGB", "RGB", "RGBA", "CMYK", "YCbCr", "LAB")
DEEP_MODES = ("I;16", "I;16B", "I", "F")
TIFF_CODINGS = (None, "tiff_lzw", "tiff_adobe_deflate", "packbits", "lzma", "zstd")
OPTIONS = {
    "PNG": {"optimize": [None, True], "orientation": [None, 6]},
    "JPEG": {
        "progressive": [None, True],
        "subsampling": [0, 1, 2],
        "restart_marker_rows": [None, 1],
        "keep_rgb": [None, True],
        "orientation": [None, 5],
    },
    "TIFF": {
        "compression": TIFF_CODINGS,
        "big_tiff": [None, True],
        "frames": [None, 3],
        "orientation": [None, 8],
    },
    "WEBP": {"lossless": [None, True], "frames": [None, 2], "orientation": [None, 3]},
    "AVIF": {
        "subsampling": ["4:2:0", "4:4:4"],
        "range": ["full", "limited"],
        "speed": [10],
        "orientation": [None, 6],
    },
    "JPEG2000": {
        "irreversible": [None, True],
        "no_jp2": [None, True],
        "tile_size": [None, (32, 32)],
        "mct": [0, 1],
    },
    "GIF": {"interlace": [False, True], "frames": [None, 2]},
    "TGA": {"rle": [None, True]},
    "DDS": {"pixel_format": [None, "DXT1", "DXT5"]},
    "ICO": {"bitmap_format": ["png", "bmp"], "sizes": [[(64, 64)]]},
    "SGI": {"bpc": [1, 2]},
    "MPO": {"frames": [2]},
    **{format: {} for format in ("BMP", "DIB", "PPM", "PCX", "QOI", "XBM")},
}
# Samples or runs of them, with nothing that zeros would contradict.
RAW = {"BMP", "DIB", "PPM", "SGI", "DDS", "TGA", "PCX"}


def cases():
    for format, choices in OPTIONS.items():
        for mode in MODES + DEEP_MODES:
            for options in combinations(**choices):
                yield case(format, mode, options)
    yield case("PNG", "P", {"bits": 4})
    for mode in ("L", "RGB", "RGBA", "CMYK", "YCbCr"):  # libtiff ends the process for the others
        for options in combinations(compression=["jpeg"], frames=[None, 2]):
            yield case("TIFF", mode, options)
    for options in combinations(compression=["group3", "group4", "tiff_ccitt"], frames=[None, 2]):
        yield case("TIFF", "1", options)


def case(format, mode, options):
    is_plain_tiff = format == "TIFF" and "compression" not in options
    is_raw = format in RAW or is_plain_tiff or options.get("bitmap_format") == "bmp"
    is_raw = is_raw or (format == "WEBP" and "frames" in options)
    return Case(
        named(format, mode, **options),
        functools.partial(write, format, mode, options),
        read,
        slack=2 if mode == "YCbCr" else 1 if mode == "CMYK" else 0,
        cause="Lab" if mode == "LAB" else None,
        is_raw=is_raw,
    )


def image_of(mode, rng):
    if mode in DEEP_MODES:
        dtype = {"I;16": "<u2", "I;16B": ">u2", "I": "int32", "F": "float32"}[mode]
        return Image.fromarray(scene(rng, dtype))
    rgba = Image.fromarray(scene(rng, channels=4))
    plain = mode.removeprefix("keyed ")
    image = (
        rgba.convert("RGB").quantize(16).convert(plain)
        if "P" in plain
        else rgba.convert("RGB").convert(plain)
    )
    if plain in ("LA", "PA", "RGBA"):
        image.putalpha(rgba.getchannel("A"))
    if plain != mode:
        image.info["transparency"] = image.getpixel((3, 3))
    return image


def write(format, mode, options, path, rng):
    image, options = image_of(mode, rng), dict(options)
    if orientation := options.pop("orientation", None):
        options["exif"] = Image.Exif()
        options["exif"][274] = orientation
    if frames := options.pop("frames", None):
        options |= {"save_all": True, "append_images": [image.rotate(180)] * (frames - 1)}
    image.save(path, format, **options)


def read(path):
    with path.open("rb") as file, Image.open(file) as image:
        frames = ImageSequence.Iterator(image) if image.format == "TIFF" else [image]
        return [samples_of(ImageOps.exif_transpose(frame)) for frame in frames]


def samples_of(image):
    if image.mode in DEEP_MODES:
        return np.asarray(image)
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    return np.asarray(image.convert(mode + "A" if image.has_transparency_data else mode))
