"""JPEG. Pillow codes the samples, and knows EXIF and the ICC profile. The other segments are read here."""

import re
import struct
from typing import Any, BinaryIO

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import PixelSize
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture, valid_pixel_size
from rbfis_codec.pictures.exif_block import EXIF_PREFIX
from rbfis_codec.pictures.formats import jpeg_stream, photoshop, pillow
from rbfis_codec.pictures.formats.jpeg_stream import APP0, END
from rbfis_codec.pictures.ledger import Parts, left_out, only_first, spelled, trailer
from rbfis_codec.pictures.texts import as_comment, from_comments

Kind = tuple[int, bytes]  # a segment's marker, and the name that its body starts with

_START = b"\xff\xd8\xff"
_COMMENT = 0xFE
_NAME = re.compile(rb"Adobe(?!_)|[ -~]{0,40}")
_LEAST_QUALITY_OF_FULL_CHROMA = 90
_MOST_BYTES = 65533  # in a segment's body
_JFIF, _EXIF, _XMP = (0xE0, b"JFIF"), (0xE1, b"Exif"), (0xE1, b"http://ns.adobe.com/xap/1.0/")
_ICC, _PICTURES, _PHOTOSHOP = (0xE2, b"ICC_PROFILE"), (0xE2, b"MPF"), (0xED, b"Photoshop 3.0")
_STORAGE = ((0xE0, b"JFXX"), (0xEE, b"Adobe"))  # a thumbnail, and the colour transform
_FOR_THE_WEB, _QUALITY_BYTES = (0xEC, b"Ducky"), 9  # it has the quality setting, and seldom more
_GAIN_MAP = (0xE2, b"urn:iso:std:iso:ts:21496:-1")
_GAIN_MAP_SIGNS = re.compile(rb"ns\.adobe\.com/hdr-gain-map|HDRGainMap|urn:iso:std:iso:ts:21496")
_NAMES = {
    (0xE1, b"http://ns.adobe.com/xmp/extension/"): "extended XMP",
    (0xEB, b"JP"): "the JUMBF boxes (content credentials or JPEG XT)",
    _GAIN_MAP: "the gain map",
}


def read(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    _refuse_unsupported(data)
    with pillow.opened(file, max_pixels) as image:
        # libjpeg's arithmetic decoder cannot wait for more data, so it gets the file in one block.
        image.decodermaxblock = len(data)  # type: ignore[attr-defined]
        picture = pillow.from_image(image, max_pixels)
        listed = getattr(image, "mpinfo", {}).get(0xB002, [])
    found = list(jpeg_stream.segments(data))
    jpeg_stream.account_for_damage(data)
    segments = Parts(filter(None, (_named(marker, data[body]) for marker, body in found)), _name)
    segments.pass_over(_EXIF, _PICTURES, *_STORAGE)
    if segments.take_all(_ICC) and "icc_profile" in image.info and not image.info["icc_profile"]:
        left_out("a damaged ICC profile")
    if any(len(body) > _QUALITY_BYTES for body in segments.take_all(_FOR_THE_WEB)):
        left_out("the comment in Photoshop's Ducky segment")
    if found[-1][0] == END:
        _account_for_rest(data[found[-1][1].stop :], listed)
    resources = b"".join(segments.take_all(_PHOTOSHOP))
    return picture.described(
        pixel_size=_aspect(segments.take_all(_JFIF)),
        xmp=segments.take(_XMP) or None,
        iptc=photoshop.iptc_of(resources),
        text=from_comments(segments.take_all((_COMMENT, b""))),
    )


def _refuse_unsupported(data: bytes) -> None:
    frame = jpeg_stream.frame_of(data)
    if frame is None:
        return
    if 8 < frame.bits <= 16:
        raise RbfisError(f"JPEG deeper than 8 bits is not supported, and this has {frame.bits}")
    if frame.channels == 2:
        raise RbfisError("JPEG with 2 channels is not supported")


def _named(marker: int, body: bytes) -> tuple[Kind, bytes] | None:
    """A segment's kind and what follows its name; None for those that code the samples, and for padding."""
    if marker == _COMMENT:
        return (marker, b""), body
    if marker < APP0 or not body.strip(b"\0"):
        return None
    name = _NAME.findall(body[:64])[0]
    return (marker, name), body[len(name) + 1 :]


def _name(kind: Kind) -> str:
    marker, name = kind
    return _NAMES.get(kind) or f"the segment APP{marker - APP0} {spelled(name)}".strip()


def _aspect(headers: list[bytes]) -> PixelSize | None:
    if not headers or len(headers[0]) < 7:
        return None
    unit, across, down = struct.unpack_from(">2xBHH", headers[0])
    return None if unit else valid_pixel_size(down, across, "")


def _account_for_rest(rest: bytes, listed: list[Any]) -> None:
    """Phones put further pictures and videos after the first. `listed` is the index of the pictures."""
    has_gain_map, has_video = _START in rest and _GAIN_MAP_SIGNS.search(rest), b"ftyp" in rest
    if has_gain_map:
        left_out(_NAMES[_GAIN_MAP], samples=True)
    if has_video:
        left_out("the video of a motion photo", samples=True)
    if listed:
        frames = sum("Thumbnail" not in entry["Attribute"]["MPType"] for entry in listed)
        only_first(frames - bool(has_gain_map), "frames")
        trailer(b"" if has_video else rest.rpartition(bytes([0xFF, END]))[2])
    elif not (has_gain_map or has_video):
        if rest.lstrip(b"\0").startswith(_START):
            only_first(None, "pictures")
        else:
            trailer(rest)


def write(picture: Picture, name: str, quality: int = 95) -> bytes:
    metadata = picture.metadata
    bodies = [(_COMMENT, "text", as_comment(text)) for text in metadata.text]
    if metadata.iptc:
        bodies.insert(0, (_PHOTOSHOP[0], "IPTC", _PHOTOSHOP[1] + b"\0" + photoshop.with_iptc(metadata.iptc)))
    if metadata.xmp:
        bodies.insert(0, (_XMP[0], "XMP", _XMP[1] + b"\0" + metadata.xmp))
    fitting = ((marker, body) for marker, what, body in bodies if _fits(body, what))
    extra = b"".join(struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in fitting)
    exif = metadata.exif if metadata.exif and _fits(EXIF_PREFIX + metadata.exif, "EXIF") else None
    subsampling = "4:4:4" if quality >= _LEAST_QUALITY_OF_FULL_CHROMA else "4:2:0"
    return pillow.write(
        picture.described(exif=exif, xmp=None), name, quality=quality, subsampling=subsampling, extra=extra
    )


def _fits(body: bytes, what: str) -> bool:
    if len(body) > _MOST_BYTES:
        notice(f"left out of the JPEG file: {what} of more than 64 kB")
    return len(body) <= _MOST_BYTES
