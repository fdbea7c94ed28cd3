"""It has no cases where ImageMagick is not installed. Pictures are compared as RGBA from 0 to 1."""

import functools
import shutil
import subprocess

import numpy as np

from tests.differential.case import Case, combinations, named, scene

TYPES = ("Bilevel", "Grayscale", "GrayscaleAlpha", "Palette", "PaletteAlpha", "TrueColor", "TrueColorAlpha")
OPTIONS = {
    "PNG": {"depth": [2, 8, 16], "interlace": [None, "PNG"]},
    "TIFF": {
        "depth": [4, 8, 12, 16],
        "compress": ["None", "LZW", "Zip", "RLE"],
        "define": [None, "tiff:tile-geometry=32x32", "tiff:fill-order=lsb", "tiff:endian=msb"],
    },
    "TIFF64": {"interlace": [None, "Plane"], "colorspace": [None, "CMYK", "Lab"], "compress": ["Zip"]},
    "FAX-TIFF": {"compress": ["Fax", "Group4"], "define": [None, "quantum:polarity=min-is-black"]},
    "JPEG": {
        "interlace": [None, "JPEG"],
        "sampling-factor": ["1x1", "2x2", "4x1", "3x2"],
        "colorspace": [None, "CMYK"],
    },
    "PSD": {"depth": [8, 16], "compress": ["None", "RLE"], "colorspace": [None, "CMYK"]},
    "PSB": {"compress": ["None", "RLE"]},
    "BMP": {
        "compress": ["None", "RLE"],
        "define": [None, "bmp:subtype=RGB565", "bmp:subtype=ARGB4444", "bmp:subtype=ARGB1555"],
    },
    "BMP3": {"compress": ["None", "RLE"]},
    "BMP2": {},
    "JP2": {"depth": [8, 12, 16]},
    "J2K": {"depth": [8, 16]},
    "PNM": {"depth": [3, 8, 10, 16], "compress": [None, "None"]},
    "PAM": {"depth": [8, 16], "colorspace": [None, "CMYK"]},
    "TGA": {"compress": ["None", "RLE"], "depth": [5, 8]},
    "SGI": {"depth": [8, 16], "compress": ["None", "RLE"]},
    "WEBP": {"define": ["webp:lossless=true", "webp:lossless=false"]},
    **{format: {} for format in ("GIF", "GIF87", "PCX", "SUN", "XPM", "XBM", "ICO")},
}
RAW = {"BMP", "BMP3", "BMP2", "PNM", "PAM", "TGA", "SGI", "PCX", "SUN", "ICO"}
CAUSES = {
    "SGI": "16-bit samples",
    "XBM": "no colours",
    "XPM": "by name",
    "PCX": "planes",
    "SUN": "spare byte",
}
WHITE = 65535


@functools.cache
def program():
    for name in filter(None, map(shutil.which, ("magick", "convert"))):
        if subprocess.run([name, "-version"], capture_output=True).stdout.startswith(b"Version: ImageMagick"):
            return name
    return None


def cases():
    for format, choices in OPTIONS.items() if program() else ():
        for kind in TYPES[:1] if format == "FAX-TIFF" else TYPES:
            for options in combinations(**choices):
                if is_misread(format, kind, options):
                    continue
                coder = format.removeprefix("FAX-")
                yield Case(
                    named(format, kind, **options),
                    functools.partial(write, coder, kind, options),
                    functools.partial(read, coder),
                    view,
                    slack=slack_of(format, options) / 255,
                    cause="Lab" if options.get("colorspace") == "Lab" else CAUSES.get(format),
                    is_raw=format in RAW or options.get("compress") == "None",
                )


def slack_of(format, options):
    """In levels of 255."""
    if options.get("define") == "bmp:subtype=ARGB4444":  # it reads 15 as 240, in colour and in alpha
        return 30
    return 3 if format == "JPEG" or options.get("define") == "webp:lossless=false" else 1.01


def is_misread(format, kind, options):
    """ImageMagick 6 does not read back the alpha that it has written in these."""
    if kind.endswith("Alpha") and options.get("define") == "bmp:subtype=ARGB1555":
        return True
    return kind == "GrayscaleAlpha" and (format == "J2K" or (format, options.get("depth")) == ("TIFF", 12))


def run(*arguments, given=None):
    return subprocess.run([program(), *arguments], input=given, capture_output=True, check=True).stdout


def write(format, kind, options, path, rng):
    samples = scene(rng, "uint16", 4)
    if kind == "PaletteAlpha":
        samples[..., 3] = np.where(samples[..., 3] > WHITE // 3, WHITE, 0)
    if format == "SUN":  # it loses the end of its own file where the width is odd
        samples = samples[:, :64]
    height, width, _ = samples.shape
    source = ["-size", f"{width}x{height}", "-depth", "16", "-endian", "LSB", "RGBA:-"]
    flags = [word for name, value in options.items() for word in (f"-{name}", str(value))]
    # Setting the type would undo the colour space.
    alpha = [] if kind.endswith("Alpha") else ["-alpha", "off"]
    typed = [] if "colorspace" in options else ["-type", kind]
    run(
        *source,
        *alpha,
        "-depth",
        "8",
        *typed,
        *flags,
        f"{format}:{path}",
        given=samples.astype("<u2").tobytes(),
    )


def read(format, path):
    # It takes a white matte out of its own PSD composite, which has none, so the layer is asked for.
    frame = -1 if format in ("PSD", "PSB") else 0
    to_rgba = ["-auto-orient", "-colorspace", "sRGB", "-type", "TrueColorAlpha", "-depth", "16", "PAM:-"]
    header, _, raster = run(f"{format}:{path}[{frame}]", *to_rgba).partition(b"ENDHDR\n")
    fields = dict(line.split()[:2] for line in header.splitlines()[1:])
    shape = [int(fields[name]) for name in (b"HEIGHT", b"WIDTH", b"DEPTH")]
    return [as_rgba(np.frombuffer(raster, ">u2").reshape(shape) / WHITE)]


def view(picture):
    samples, maxval = picture.samples, picture.metadata.maxval
    white = maxval if maxval and maxval > 255 else np.iinfo(samples.dtype).max
    return as_rgba(np.atleast_3d(samples) / white)


def as_rgba(samples):
    """Premultiplied, since programs differ in the colour that they give to what cannot be seen."""
    has_alpha = samples.shape[2] in (2, 4)
    alpha = samples[..., -1:] if has_alpha else np.ones_like(samples[..., :1])
    colour = samples[..., : samples.shape[2] - has_alpha]
    return np.dstack([np.broadcast_to(colour, (*colour.shape[:2], 3)) * alpha, alpha])
