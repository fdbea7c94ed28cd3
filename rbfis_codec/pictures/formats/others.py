"""The rest of the formats that Pillow reads, and what each holds that Pillow keeps quiet about."""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from rbfis_codec.metadata import Text
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import from_palette
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.ledger import Parts, account_for_zeros, damage, left_out, only_first, trailer
from rbfis_codec.pictures.texts import decoded, from_comments

_QOI_END = bytes(7) + b"\1"
_PCX_PALETTE_BYTES, _PCX_PALETTE_MARK = 769, b"\x0c"


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(file, max_pixels) as image:
        if image.format == "SUN":
            _skip_first_of_four_bytes(image)
        picture = pillow.from_foreign(image, max_pixels, None)
        pillow.account_for_frames(image)
        info = Parts(image.info.items(), lambda key: f"the {key}")
        info.pass_over("dpi", "icc_profile", "gamma", "transparency")  # these are kept
        info.pass_over("compression", "orientation", "sizes", "id_section")
        file.seek(0)
        amend = _AMENDMENTS.get(image.format or "")
        return amend(picture, image, file.read()) if amend else picture


def _skip_first_of_four_bytes(image: Any) -> None:
    """A 32-bit pixel of a Sun raster starts with its spare byte, but Pillow takes the last for that."""
    ((decoder, extent, offset, arguments),) = image.tile
    layout = arguments if isinstance(arguments, str) else arguments[0]
    if layout in ("RGBX", "BGRX"):
        image.tile = [(decoder, extent, offset, "X" + layout[:3])]
        left_out("the spare byte of each pixel, which may be alpha", samples=True)


def _tga(picture: Picture, image: Any, data: bytes) -> Picture:
    if data.endswith(b"TRUEVISION-XFILE.\0"):
        for area, start in zip(("extension", "developer"), struct.unpack("<II18x", data[-26:]), strict=True):
            if start:
                left_out(f"the {area} area")
    palette_depth, depth, has_alpha_bit = data[7], data[16], data[17] % 16 > 0
    if picture.channels.alpha and depth == 16 and picture.channels.rgb:
        picture = replace(picture, samples=_with_true_alpha(picture.samples, has_alpha_bit))
    elif picture.channels.alpha and palette_depth == 16 and picture.indices is not None:
        palette = _with_true_alpha(np.array(picture.metadata.palette, np.uint8), has_alpha_bit)
        picture = from_palette(picture.indices, palette, picture.metadata)
    return picture.described(text=from_comments([image.info.get("id_section", b"")]))


def _with_true_alpha(colours: np.ndarray, has_alpha_bit: bool) -> np.ndarray:
    """To Pillow, a 16-bit colour with its top bit set is transparent. To other programs it is opaque."""
    alpha = colours[..., 3:]
    if has_alpha_bit and alpha.min() < alpha.max():
        return np.concatenate([colours[..., :3], 255 - alpha], axis=-1)
    return colours[..., :3]


def _ico(picture: Picture, image: Any, data: bytes) -> Picture:
    if (count := len(image.ico.entry)) > 1:
        left_out(f"all but the largest of {count} icons", samples=True)
    largest = image.ico.entry[0]
    icon = data[largest.offset : largest.offset + largest.size]
    if icon.startswith(b"\x89PNG"):  # Pillow does not check the samples' checksum
        account_for_zeros(icon.partition(b"IDAT")[2])
    return picture


def _dds(picture: Picture, image: Any, data: bytes) -> Picture:
    depth, levels, is_dx10, kinds, layers = struct.unpack_from("<24xII52x4s24xI24xI", data.ljust(144, b"\0"))
    faces = (kinds & 0xFC00).bit_count() or 1
    only_first(
        faces * (max(depth, 1) if kinds & 0x200000 else 1) * (layers if is_dx10 == b"DX10" else 1), "surfaces"
    )
    if levels > 1:
        left_out("the mipmaps")
    return picture


def _sgi(picture: Picture, image: Any, data: bytes) -> Picture:
    name = data[24:104].partition(b"\0")[0]
    return picture.described(text=(Text("Title", decoded(name)),) if name else ())


def _qoi(picture: Picture, image: Any, data: bytes) -> Picture:
    coded, end, rest = data.rpartition(_QOI_END)
    if not end:
        damage("the file is damaged or cut short: the mark of its end is missing")
    else:
        account_for_zeros(coded)
        trailer(rest)
    return picture


def _pcx(picture: Picture, image: Any, data: bytes) -> Picture:
    if image.mode == "L" and not data[-_PCX_PALETTE_BYTES:].startswith(_PCX_PALETTE_MARK):
        damage("the palette at the file's end is missing, so its indices are read as grey")
    return picture


def _xbm(picture: Picture, image: Any, data: bytes) -> Picture:
    notice("XBM has no colours: a set bit is read as white, though some programs show it as black")
    return picture


# Each accounts for its format's parts, and gives the picture with what Pillow has missed.
_AMENDMENTS: dict[str, Callable[[Picture, Any, bytes], Picture]] = {
    "TGA": _tga,
    "ICO": _ico,
    "DDS": _dds,
    "SGI": _sgi,
    "QOI": _qoi,
    "PCX": _pcx,
    "XBM": _xbm,
}
