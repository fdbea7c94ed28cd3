"""A PNG file of each kind that browsers show in a way of its own. None is written by this package."""

import functools
import io
import struct
import zlib

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

import rbfis_codec as rc
from tests.samples import colour, grey

HEIGHT, WIDTH = 64, 80
HEADER_END = 33  # bytes, to the end of IHDR
D50 = (63190, 65536, 54061)  # the white of ICC profiles, in 16.16 bits
DISPLAY_P3 = (31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)


def png(samples, **chunks):
    """With further chunks after its header."""
    plain = bytes(imagecodecs.png_encode(np.ascontiguousarray(samples)))
    added = b""
    for tag, body in chunks.items():
        covered = tag.encode() + body
        added += len(body).to_bytes(4) + covered + zlib.crc32(covered).to_bytes(4)
    return plain[:HEADER_END] + added + plain[HEADER_END:]


def by_pillow(image, **options):
    file = io.BytesIO()
    image.save(file, "PNG", **options)
    return file.getvalue()


def srgb_profile():
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def swapped_profile():
    """sRGB with its red and green primaries exchanged, which nobody can overlook."""
    return srgb_profile().replace(b"rXYZ", b"?XYZ").replace(b"gXYZ", b"rXYZ").replace(b"?XYZ", b"gXYZ")


def linear_grey_profile():
    white = b"XYZ " + struct.pack(">4I", 0, *D50)
    curve = b"curv" + struct.pack(">2I2H", 0, 1, 256, 0)  # one entry: a gamma of 1, in 8.8 bits
    tags = struct.pack(">I4s2I4s2I", 2, b"wtpt", 156, len(white), b"kTRC", 176, len(curve))
    header = srgb_profile()[:128].replace(b"RGB ", b"GRAY")
    return (192).to_bytes(4) + header[4:] + tags + white + curve


def iccp(profile):
    return b"name\0\0" + zlib.compress(profile)


@functools.cache
def originals():
    rgb, mono = colour(HEIGHT, WIDTH), grey(HEIGHT, WIDTH)
    low_bits = np.random.default_rng(0).integers(0, 40, rgb.shape, np.uint16)
    rgb16, mono16 = rgb * np.uint16(256) + low_bits, mono * np.uint16(256) + low_bits[..., 0]
    linear = struct.pack(">I", 100000)
    palette = Image.fromarray(rgb).quantize(16)
    return {
        "rgb": png(rgb),
        "grey": png(mono),
        "rgba": png(np.dstack([rgb, mono])),
        "grey_alpha": png(np.dstack([mono, rgb[..., 0]])),
        "one_bit": by_pillow(Image.fromarray(mono).convert("1")),
        "palette": by_pillow(palette, transparency=bytes(range(0, 256, 16))),
        "colour_key": by_pillow(Image.fromarray(mono // 64 * 64), transparency=0),
        "night16": png(rgb16 // 8),
        "fog16": png(rgb16 // 8 + 45000),
        "grey16": png(mono16 // 4),
        "rgba16": png(np.dstack([rgb16, mono16])),
        "ten_bits": png(rgb16 // 2, sBIT=bytes([10] * 3)),
        "srgb": png(rgb, sRGB=b"\0"),
        "srgb_profile": png(rgb, iCCP=iccp(srgb_profile())),
        "gamma": png(rgb, gAMA=linear),
        "grey_gamma": png(mono, gAMA=linear),
        "gamma16": png(rgb16, gAMA=linear),
        "primaries": png(rgb, gAMA=struct.pack(">I", 45455), cHRM=struct.pack(">8I", *DISPLAY_P3)),
        "profile": png(rgb, iCCP=iccp(swapped_profile())),
        "profile_alpha": png(np.dstack([rgb16, mono16]), iCCP=iccp(swapped_profile())),
        "profile_palette": by_pillow(palette, icc_profile=swapped_profile()),
        "grey_profile": png(mono, iCCP=iccp(linear_grey_profile())),
        "p3": png(rgb, cICP=bytes([12, 13, 0, 1])),
        "p3_over_profile": png(rgb, iCCP=iccp(swapped_profile()), cICP=bytes([12, 13, 0, 1])),
        "hlg": png(rgb16, cICP=bytes([9, 18, 0, 1])),
        "pq": png(rgb16, cICP=bytes([9, 16, 0, 1])),
        "pq_levels": png(
            rgb16,
            cICP=bytes([9, 16, 0, 1]),
            mDCV=struct.pack(">8H2I", 35400, 14600, 8500, 39850, 6550, 2300, 15635, 16450, 40_000_000, 50),
            cLLI=struct.pack(">2I", 40_000_000, 2_000_000),
        ),
    }


def write_pairs(folder):
    """Write NAME.png and a lossless NAME.rfi for each kind. Returns the names."""
    for name, original in originals().items():
        (folder / f"{name}.png").write_bytes(original)
        rc.encode_file(folder / f"{name}.png", folder / f"{name}.rfi", max_error=0)
    return list(originals())
