"""JPEG 2000. Pillow reads the header, and the samples if they are unsigned and of 8 bits."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import imagecodecs

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata, check_size
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import from_cmyk, from_depth
from rbfis_codec.pictures.formats import boxes, pillow
from rbfis_codec.pictures.ledger import account_for_zeros, damage, left_out, only_first, trailer
from rbfis_codec.pictures.texts import from_comments

_START, _END = b"\xff\x4f\xff\x51", b"\xff\xd9"  # of a codestream; it starts with its SIZ segment
_SIZ = struct.Struct(">8x4I16xHB")  # right, bottom, left, top, components, the first one's depth and sign
_SIGNED = 0x80
_COMMENT, _FIRST_TILE = 0xFF64, 0xFF90
_SIGNATURES = (b"Created by OpenJPEG", b"Kakadu-", b"Kdu-Layer-Info", b"Creator: JasPer")  # of encoders
_LAB, _PROFILED = b"\1\0\0\0\0\0\x0e", (2, 3)  # the body of a colr box, and the methods that have a profile
_MOST_CHANNELS = 4


def read(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    start = _codestream(data)
    height, width, components = coded_shape(data)
    check_size(width, height, max_pixels)
    if components > _MOST_CHANNELS:
        raise RbfisError(f"too many channels: {components}, and the most in JPEG 2000 is {_MOST_CHANNELS}")
    metadata = _read_boxes(data) if start else Metadata()
    if not start:
        trailer(data.rpartition(_END)[2] if _END in data else b"")
    _account_for_damage(data, start)
    depth = _SIZ.unpack_from(data, start)[-1]
    bits = (depth & ~_SIGNED) + 1
    with pillow.opened(file, max_pixels) as image:
        metadata = replace(
            metadata, dpi=pillow.metadata_of(image).dpi, text=from_comments(_comments(data, start))
        )
        if depth == 7 or image.mode in ("P", "PA"):
            picture = pillow.from_image(image, max_pixels, {"icc_profile": metadata.icc_profile})
            return picture.described(exif=metadata.exif, xmp=metadata.xmp, text=metadata.text)
        # imagecodecs would apply a profile that it saw.
        samples = imagecodecs.jpeg2k_decode(data[start:] if metadata.icc_profile else data, planar=False)
        picture = from_depth(samples, bits, metadata)
        return from_cmyk(picture, max(2**bits - 1, 255)) if image.mode == "CMYK" else picture


def coded_shape(data: bytes) -> tuple[int, ...]:
    """The height, width and channels that a file's header claims."""
    right, bottom, left, top, components, _ = _SIZ.unpack_from(data, _codestream(data))
    return bottom - top, right - left, components


def _codestream(data: bytes) -> int:
    start = data.find(_START, 0 if data.startswith(_START) else data.find(b"jp2c"))
    if start < 0:
        raise RbfisError("the file is cut short")
    return start


def _account_for_damage(data: bytes, start: int) -> None:
    streams = (body for kind, body in boxes.split(data) if kind == b"jp2c")
    coded, end, _ = bytes(next(streams, b"") if start else data).rpartition(_END)
    if end:
        account_for_zeros(coded)
    else:
        damage("the file is damaged or cut short: the mark of its end is missing")


def _read_boxes(data: bytes) -> Metadata:
    top = boxes.listed(boxes.split(data, is_file=True))
    header = boxes.listed(boxes.split(top.take(b"jp2h") or b""))
    only_first(len(top.take_all(b"jp2c")), "pictures")
    top.pass_over(b"jP  ", b"rreq", b"jpch", b"jplh")
    header.pass_over(b"ihdr", b"bpcc", b"pclr", b"cmap", b"cdef", b"res ")
    colours = header.take_all(b"colr")
    if any(colour[: len(_LAB)] == _LAB for colour in colours):
        raise RbfisError("the Lab colour space is not supported; convert the picture to RGB")
    return Metadata(  # neither library hands these over
        icc_profile=next((bytes(colour[3:]) for colour in colours if colour[0] in _PROFILED), None),
        exif=boxes.content(top.take(boxes.EXIF_UUID)),
        xmp=boxes.content(top.take(boxes.XMP_UUID)),
    )


def _comments(data: bytes, start: int) -> Iterator[bytes]:
    """Of the codestream's main header."""
    at = start + 2
    while at + 4 <= len(data):
        marker, length = struct.unpack_from(">HH", data, at)
        if marker == _FIRST_TILE:
            return
        if marker == _COMMENT and data[at + 4 : at + 6] != b"\0\1":
            left_out("a binary comment")
        elif marker == _COMMENT and not data.startswith(_SIGNATURES, at + 6):
            yield data[at + 6 : at + 2 + length]
        at += 2 + length


def write(picture: Picture, name: str) -> bytes:
    samples, white, bits = picture.samples, picture.metadata.maxval or 0, None
    if white > 255 and samples.itemsize == 2:
        if white & (white + 1):
            notice(f"left out of the {name} file: the maxval of {white} (samples keep their values)")
        else:
            samples, bits = samples.clip(0, white), white.bit_length()
    space = "GRAY" if samples.shape[2:] in ((), (2,)) else "SRGB"
    return bytes(
        imagecodecs.jpeg2k_encode(
            samples, codecformat=name, colorspace=space, planar=False, bitspersample=bits, reversible=True
        )
    )
