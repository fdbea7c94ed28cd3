"""The rest of the formats that Pillow reads, and what each holds that Pillow keeps quiet about."""

import struct
from collections.abc import Callable
from typing import Any, BinaryIO

from rbfis_codec.metadata import Text
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.ledger import Parts, left_out, only_first, trailer
from rbfis_codec.pictures.texts import decoded, from_comments

_BMP_FILE_HEADER_BYTES = 14
_QOI_END = bytes(7) + b"\1"


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(file, max_pixels) as image:
        picture = pillow.from_foreign(image, max_pixels, None)
        info = Parts(image.info.items(), lambda key: f"the {key}")
        info.pass_over("dpi", "icc_profile", "gamma", "transparency")  # these are kept
        info.pass_over("compression", "orientation", "sizes", "id_section")
        file.seek(0)
        extras = _EXTRAS.get(image.format or "")
        return picture.described(**extras(image, file.read())) if extras else picture


def _bmp(image: Any, data: bytes) -> dict[str, Any]:
    end, header_bytes = struct.unpack_from("<2xI8xI", data)
    header, profile = data[_BMP_FILE_HEADER_BYTES:][:header_bytes], None
    if header[56:60] == b"DEBM" and header_bytes >= 120:  # "MBED": the profile is embedded
        start, length = struct.unpack_from("<II", header, 112)
        profile = data[_BMP_FILE_HEADER_BYTES + start :][:length]
    elif header[56:60] == b"KNIL" or (header[56:60] == bytes(4) and any(header[60:108])):
        left_out("the colour space")
    if end > int.from_bytes(data[10:14], "little") + image.height:  # many programs leave it 0
        trailer(data[end:])
    _account_for_fourth_byte(image, data, header)
    return {"icc_profile": profile or None}


def _account_for_fourth_byte(image: Any, data: bytes, header: bytes) -> None:
    """The format calls it unused, but some programs keep alpha there."""
    if image.mode != "RGB" or header[14:20] != struct.pack("<HI", 32, 0):  # the depth, and no compression
        return
    start = int.from_bytes(data[10:14], "little")
    fourth = data[start : start + 4 * image.width * image.height][3::4]
    if fourth.strip(b"\0") and fourth.strip(b"\xff"):
        left_out("the fourth byte of each pixel, which may be alpha", samples=True)


def _tga(image: Any, data: bytes) -> dict[str, Any]:
    if data.endswith(b"TRUEVISION-XFILE.\0"):
        for area, start in zip(("extension", "developer"), struct.unpack("<II18x", data[-26:]), strict=True):
            if start:
                left_out(f"the {area} area")
    return {"text": from_comments([image.info.get("id_section", b"")])}


def _ico(image: Any, data: bytes) -> dict[str, Any]:
    if (count := len(image.ico.entry)) > 1:
        left_out(f"all but the largest of {count} icons", samples=True)
    return {}


def _dds(image: Any, data: bytes) -> dict[str, Any]:
    depth, levels, is_dx10, kinds, layers = struct.unpack_from("<24xII52x4s24xI24xI", data.ljust(144, b"\0"))
    faces = (kinds & 0xFC00).bit_count() or 1
    only_first(
        faces * (max(depth, 1) if kinds & 0x200000 else 1) * (layers if is_dx10 == b"DX10" else 1), "surfaces"
    )
    if levels > 1:
        left_out("the mipmaps")
    return {}


def _sgi(image: Any, data: bytes) -> dict[str, Any]:
    name = data[24:104].partition(b"\0")[0]
    return {"text": (Text("Title", decoded(name)),) if name else ()}


def _qoi(image: Any, data: bytes) -> dict[str, Any]:
    trailer(data.rpartition(_QOI_END)[2] if _QOI_END in data else b"")
    return {}


# Each accounts for its format's parts, and gives the fields of the metadata that it has found.
_EXTRAS: dict[str, Callable[[Any, bytes], dict[str, Any]]] = {
    "BMP": _bmp,
    "TGA": _tga,
    "ICO": _ico,
    "DDS": _dds,
    "SGI": _sgi,
    "QOI": _qoi,
}
