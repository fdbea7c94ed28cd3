"""PNG's ancillary chunks, to and from metadata."""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_METADATA_BYTES, ColourSpace, Metadata, PixelSize, Text
from rbfis_codec.metadata.colour import SRGB_CHROMATICITIES, SRGB_GAMMA
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture, valid_dpi, valid_pixel_size
from rbfis_codec.pictures.formats import photoshop
from rbfis_codec.pictures.ledger import Parts, left_out, spelled
from rbfis_codec.pictures.texts import decoded

Chunks = Parts[bytes, bytes]
Chunk = tuple[bytes, bytes]

_METRES_PER_INCH = 0.0254
_METRES = {"m": 1, "meter": 1, "cm": 1e-2, "mm": 1e-3, "nm": 1e-9, "Å": 1e-10, "inch": _METRES_PER_INCH}
_METRES |= dict.fromkeys(("µm", "μm", "um", "micron", "microns"), 1e-6)
_SCALE_UNITS = {b"\1": "m", b"\2": "rad"}
_XMP = "XML:com.adobe.xmp"
RAW_PROFILE = "Raw profile type "  # ImageMagick's keywords, for blocks that PNG had no chunk for
_KEYWORD = re.compile(r"[ -~\xa1-\xff]{1,79}")
_LONG_TEXT = 1024  # bytes, beyond which a text is worth compressing
_COLOUR_CHUNKS = {  # the field of ColourSpace, and its layout
    b"cICP": ("cicp", "4B"),
    b"sRGB": ("srgb_intent", "B"),
    b"gAMA": ("gamma", ">I"),
    b"cHRM": ("chromaticities", ">8I"),
    b"mDCV": ("mastering_display", "24s"),
    b"cLLI": ("light_levels", "8s"),
}
_TIME = ">H5B"


def read(chunks: Chunks, depth: int, palette: np.ndarray | None) -> Metadata:
    profile = chunks.take(b"iCCP")
    texts = list(_texts(chunks))
    blocks = {text.name: block for text in texts if (block := block_in(text))}
    raw = {name.removeprefix(RAW_PROFILE).lower(): block for name, block in blocks.items()}
    exif = chunks.take(b"eXIf") or raw.get("exif") or raw.get("app1")
    iptc = raw.get("iptc")
    dpi, aspect = _resolution(chunks)
    bits = chunks.take(b"sBIT")
    return Metadata(
        icc_profile=profile and _profile(profile),
        exif=exif,
        dpi=dpi,
        colour_space=_colour_space(chunks),
        pixel_size=_scale(chunks) or aspect,
        xmp=blocks.get(_XMP) or raw.get("xmp"),
        iptc=photoshop.iptc_of(iptc) if iptc and iptc.startswith(b"8BIM") else iptc,
        text=tuple(text for text in texts if text.name not in blocks),
        significant_bits=tuple(bits[:4]) if bits and 0 < min(bits) < depth and max(bits) <= 16 else None,
        background=_background(chunks.take(b"bKGD"), depth, palette),
        modified=_fields(chunks, b"tIME", _TIME),
    )


def _fields(chunks: Chunks, kind: bytes, layout: str) -> Any:
    """A chunk's one value, or its tuple of them; None if it is absent or of the wrong length."""
    body = chunks.take(kind)
    if body is None:
        return None
    if len(body) != struct.calcsize(layout):
        return left_out(f"a damaged {spelled(kind)} chunk")
    values = struct.unpack(layout, body)
    return values if len(values) > 1 else values[0]


def _inflate(stream: bytes, room: int) -> bytes | None:
    """At most one byte more than `room` of a zlib stream's content; None if it is damaged."""
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(stream, room + 1)
    except zlib.error:
        return None
    return content if inflater.eof or len(content) > room else None


def _profile(body: bytes) -> bytes | None:
    profile = _inflate(body.partition(b"\0")[2][1:], MAX_METADATA_BYTES)
    if profile is None:
        left_out("a damaged ICC profile")
    elif len(profile) > MAX_METADATA_BYTES:
        raise RbfisError(f"the ICC profile is past the metadata limit of {MAX_METADATA_BYTES:,} bytes")
    return profile or None


def _texts(chunks: Chunks) -> Iterator[Text]:
    room = MAX_METADATA_BYTES  # for all of them, so that many small streams cannot fill the memory either
    for kind in (b"tEXt", b"zTXt", b"iTXt"):
        for body in chunks.take_all(kind):
            keyword, _, rest = body.partition(b"\0")
            name, language, translated = keyword.decode("latin-1"), b"", b""
            is_compressed = kind == b"zTXt" or (kind == b"iTXt" and rest.startswith(b"\1"))
            if kind == b"iTXt":
                language, translated, rest = (*rest[2:].split(b"\0", 2), b"", b"")[:3]
            content = _inflate(rest[kind == b"zTXt" :], max(room, 0)) if is_compressed else rest
            room -= len(content or b"")
            if content is None or room < 0:
                left_out(f"the text {name[:79]!r}, which is damaged or past the metadata limit")
            else:
                value = decoded(content) if kind == b"iTXt" else content.decode("latin-1")
                yield Text(name, value, decoded(language), decoded(translated))


def block_in(text: Text) -> bytes | None:
    """The EXIF, XMP or IPTC that a text stands for. ImageMagick's has a heading, then hexadecimal."""
    if text.name == _XMP:
        return text.value.encode()
    kind = text.name.removeprefix(RAW_PROFILE).lower() if text.name.startswith(RAW_PROFILE) else ""
    if kind not in ("exif", "app1", "xmp", "iptc"):
        return None
    try:
        block = bytes.fromhex(text.value.split("\n", 3)[-1])
    except ValueError:
        return None
    return block if kind in ("xmp", "iptc") or block.startswith((b"Exif", b"II", b"MM")) else None


def _colour_space(chunks: Chunks) -> ColourSpace | None:
    space = ColourSpace(
        **{field: _fields(chunks, kind, form) for kind, (field, form) in _COLOUR_CHUNKS.items()}
    )
    if space.srgb_intent is not None:  # then the two are only its echo, for old programs
        space = space._replace(gamma=None, chromaticities=None)
    return space._replace(gamma=space.gamma or None).or_none()


def _resolution(chunks: Chunks) -> tuple[tuple[float, float] | None, PixelSize | None]:
    """The dpi or, where pHYs has no unit, the shape of a pixel."""
    across, down, in_metres = _fields(chunks, b"pHYs", ">IIB") or (0, 0, 0)
    if not in_metres:
        return None, valid_pixel_size(down, across, "")
    exact = across * _METRES_PER_INCH, down * _METRES_PER_INCH
    # 300 dpi is stored as 11811 a metre, which is 299.9994.
    meant = (round(dpi) if abs(dpi - round(dpi)) < _METRES_PER_INCH / 2 else dpi for dpi in exact)
    return valid_dpi(*meant), None


def _scale(chunks: Chunks) -> PixelSize | None:
    if (body := chunks.take(b"sCAL")) is None:
        return None
    try:
        width, height = map(float, body[1:].split(b"\0"))
        return valid_pixel_size(width, height, _SCALE_UNITS[body[:1]])
    except (ValueError, KeyError):
        left_out("a damaged sCAL chunk")
        return None


def _background(body: bytes | None, depth: int, palette: np.ndarray | None) -> tuple[int, ...] | None:
    if body is None:
        return None
    if palette is not None and len(body) == 1 and body[0] < len(palette):
        return tuple(palette[body[0], :3].tolist())
    if palette is None and len(body) in (2, 6):
        white = 2**depth - 1
        return tuple((value & white) * max(255 // white, 1) for value in struct.unpack(">3H", (body * 3)[:6]))
    left_out("a damaged bKGD chunk")
    return None


def write(picture: Picture) -> tuple[list[Chunk], list[Chunk]]:
    """The chunks that must stand before a palette, and the others."""
    metadata = picture.metadata
    before = list(_colour_chunks(metadata))
    if metadata.significant_bits:
        count, depth = 3 if metadata.palette else picture.channels.total, 8 * picture.samples.itemsize
        before.append(
            (b"sBIT", bytes(min(bits, depth) for bits in (*metadata.significant_bits, *[depth] * 4)[:count]))
        )
    after = [*_size_chunks(metadata), *_text_chunks(metadata)]
    if metadata.background:
        after.append((b"bKGD", _background_bytes(metadata.background, picture)))
    if metadata.modified:
        after.append((b"tIME", struct.pack(_TIME, *metadata.modified)))
    if metadata.exif:
        after.append((b"eXIf", metadata.exif))
    return before, after


def _colour_chunks(metadata: Metadata) -> Iterator[Chunk]:
    space = metadata.colour_space or ColourSpace()
    if space.srgb_intent is not None:
        space = space._replace(gamma=SRGB_GAMMA, chromaticities=SRGB_CHROMATICITIES)
    if metadata.icc_profile:
        space = space._replace(srgb_intent=None)  # a file may have only one of the two
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)
    for kind, (field, layout) in _COLOUR_CHUNKS.items():
        if (value := getattr(space, field)) is not None:
            yield kind, struct.pack(layout, *(value if isinstance(value, tuple) else [value]))


def _size_chunks(metadata: Metadata) -> Iterator[Chunk]:
    def density(across: float, down: float, in_metres: bool) -> Chunk:
        counts = (min(max(round(n), 1), 2**31 - 1) for n in (across, down))
        return b"pHYs", struct.pack(">IIB", *counts, in_metres)

    if metadata.dpi:
        yield density(metadata.dpi[0] / _METRES_PER_INCH, metadata.dpi[1] / _METRES_PER_INCH, True)
    if not metadata.pixel_size:
        return
    width, height, unit = metadata.pixel_size
    if unit in _METRES or unit == "rad":
        sides = (b"%.15g" % (side * _METRES.get(unit, 1)) for side in (width, height))
        yield b"sCAL", (b"\2" if unit == "rad" else b"\1") + b"\0".join(sides)
    elif not (unit or metadata.dpi):
        fineness = 1 if width % 1 == height % 1 == 0 else 2**20 / math.sqrt(width * height)
        yield density(height * fineness, width * fineness, False)
    else:
        notice(f"left out of the PNG file: the pixel size, whose unit {unit!r} it lacks")


def _text_chunks(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.xmp:
        yield b"iTXt", _XMP.encode() + bytes(5) + metadata.xmp
    texts = list(metadata.text)
    if metadata.iptc:
        lines = metadata.iptc.hex("\n", -36)
        texts.append(Text(RAW_PROFILE + "iptc", f"\niptc\n{len(metadata.iptc):8}\n{lines}\n"))
    for name, value, language, translated in texts:
        if not _KEYWORD.fullmatch(name):
            notice(f"left out of the PNG file: the text {name[:79]!r}, whose name it cannot spell")
            continue
        is_latin = not (language or translated) and max(value, default="") <= "\xff"
        keyword, content = name.encode("latin-1") + b"\0", value.encode("latin-1" if is_latin else "utf-8")
        is_long = len(content) > _LONG_TEXT
        content = zlib.compress(content) if is_long else content
        if is_latin:
            yield (b"zTXt", keyword + b"\0" + content) if is_long else (b"tEXt", keyword + content)
        else:
            yield b"iTXt", keyword + bytes([is_long, 0]) + f"{language}\0{translated}\0".encode() + content


def _background_bytes(colour: tuple[int, ...], picture: Picture) -> bytes:
    if picture.metadata.palette:
        return bytes([np.abs(np.array(picture.metadata.palette)[:, :3] - colour).sum(axis=1).argmin()])
    return struct.pack(">3H", *colour) if picture.channels.total >= 3 else (sum(colour) // 3).to_bytes(2)
