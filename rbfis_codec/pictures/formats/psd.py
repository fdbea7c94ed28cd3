"""Photoshop's PSD and PSB: the composite picture that is stored after the layers.

Pillow takes any fourth channel for transparency, drops it beside grey, and reads only 8 bits.
"""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata, check_size
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture, valid_dpi
from rbfis_codec.pictures.conversions import from_cmyk, from_depth, from_palette
from rbfis_codec.pictures.formats import photoshop
from rbfis_codec.pictures.ledger import Parts, account_for_zeros, damage, left_out
from rbfis_codec.strips import strips

_HEADER = struct.Struct(">4xH6xHIIHH")
_LARGE = 2  # the version of PSB, whose lengths are twice as wide
_BITMAP, _GREY, _INDEXED, _RGB, _CMYK, _MULTICHANNEL, _DUOTONE, _LAB = 0, 1, 2, 3, 4, 7, 8, 9
_COLOURS = {_BITMAP: 1, _GREY: 1, _INDEXED: 1, _RGB: 3, _CMYK: 4, _MULTICHANNEL: 1, _DUOTONE: 1}
_TYPES = {1: "u1", 8: "u1", 16: ">u2", 32: ">f4"}  # by depth
_RAW, _PACKBITS = 0, 1
_TRANSPARENT_INDEX, _VERSION_INFO = 1047, 1057  # resources
_HAS_COMPOSITE = slice(4, 5)  # a flag in the version info
_PADDING_BYTES = 4
_MATTE_SLACK = 2 / 255  # of white, for rounding
_BLOCK = re.compile(rb"(8BIM|8B64)(....)", re.DOTALL)  # the signature and the key of one after the layers
_LAYER_KEYS = {b"Layr", b"Lr16", b"Lr32"}  # a file of more than 8 bits has its layers in such a block
_TRANSPARENCY_KEYS = {b"Mtrn", b"Mt16", b"Mt32"}  # these say that the composite has it
_WIDENED_KEYS = {*_LAYER_KEYS, *_TRANSPARENCY_KEYS, *b"LMsk Alph FMsk lnk2 FEid FXid PxSD".split()}  # in PSB


class _Header(NamedTuple):
    version: int
    channels: int
    height: int
    width: int
    depth: int
    mode: int

    @property
    def length_bytes(self) -> int:
        """Of the lengths that PSB widens."""
        return 8 if self.version == _LARGE else 4


class _Layers(NamedTuple):
    number: int
    has_transparency: bool  # of their composite


def read(file: BinaryIO, max_pixels: int) -> Picture:
    header = _Header(*_HEADER.unpack(_take(file, _HEADER.size)))
    check_size(header.width, header.height, max_pixels)
    if header.mode == _LAB:
        raise RbfisError("the Lab colour space is not supported; convert the picture to RGB")
    if header.depth not in _TYPES or header.channels < _COLOURS.get(header.mode, header.channels + 1):
        raise RbfisError("the Photoshop header is damaged")
    colour_table = _section(file, 4)
    resources = photoshop.resources(_section(file, 4))
    version_info = resources.take(_VERSION_INFO) or b""
    if version_info[_HAS_COMPOSITE] == b"\0":
        raise RbfisError('the file has no composite picture; save it with "maximise compatibility"')
    layers = _layers(_section(file, header.length_bytes), header.length_bytes)

    # Only the first further channel can be transparency. The others are selections or inks.
    has_alpha = layers.has_transparency and header.channels > _COLOURS[header.mode]
    kept = _COLOURS[header.mode] + has_alpha
    if layers.number == 1:  # it may be hidden, masked, or larger than the canvas
        left_out("the layer (the composite is read)", samples=True)
    elif layers.number > 1:
        left_out(f"the {layers.number} layers (their composite is read)", samples=True)
    if header.channels > kept:
        left_out("the further channels, such as saved selections", samples=True)
    if header.mode == _DUOTONE:
        left_out("the duotone's inks")
    samples = _composite(file, header, kept)
    metadata = _metadata(resources)
    if header.mode == _BITMAP:
        return from_depth(1 - samples[..., 0], 1, metadata)
    if header.mode == _INDEXED:
        return from_palette(samples[..., 0], _palette(colour_table, resources), metadata)
    return _in_colour(Picture(samples, metadata), header.mode, has_alpha)


def _take(file: BinaryIO, length: int) -> bytes:
    start = file.tell()
    if start + length > file.seek(0, io.SEEK_END):
        raise RbfisError("the file is cut short")
    file.seek(start)
    return file.read(length)


def _section(file: BinaryIO, length_bytes: int) -> bytes:
    return _take(file, int.from_bytes(_take(file, length_bytes)))


def _layers(section: bytes, length_bytes: int) -> _Layers:
    """A list of layers starts with their count, which is negative if the composite has transparency."""
    end = length_bytes + int.from_bytes(section[:length_bytes])
    blocks = dict(_blocks(section, min(end, len(section)), length_bytes))
    lists = [memoryview(section)[length_bytes:end], *(blocks[key] for key in _LAYER_KEYS & blocks.keys())]
    counts = [int.from_bytes(layers[:2], signed=True) for layers in lists]
    return _Layers(sum(map(abs, counts)), min(counts) < 0 or not _TRANSPARENCY_KEYS.isdisjoint(blocks))


def _blocks(section: bytes, start: int, length_bytes: int) -> Iterator[tuple[bytes, memoryview]]:
    """The key and the body of each that is wanted. Writers pad them differently, so each is searched for."""
    while found := _BLOCK.search(section, start):
        signature, key = found.groups()
        body = found.end() + (length_bytes if signature == b"8B64" or key in _WIDENED_KEYS else 4)
        start = min(body + int.from_bytes(section[found.end() : body]), len(section))
        if key in _LAYER_KEYS | _TRANSPARENCY_KEYS:
            yield key, memoryview(section)[body:start]


def _composite(file: BinaryIO, header: _Header, channels: int) -> np.ndarray:
    """The first channels, as [height, width, channels]."""
    row_bytes = (header.width * header.depth + 7) // 8
    rows = channels * header.height
    compression = int.from_bytes(_take(file, 2))
    if compression == _RAW:
        data = _take(file, rows * row_bytes)
        end = file.tell() + (header.channels - channels) * header.height * row_bytes
        if file.seek(0, io.SEEK_END) > end + _PADDING_BYTES:  # zeros, too, say that there is no compression
            damage("the file is damaged: it is longer than its composite picture")
    elif compression == _PACKBITS:
        length_type = np.dtype(f">u{header.length_bytes // 2}")
        table = _take(file, header.channels * header.height * length_type.itemsize)
        lengths = np.frombuffer(table, length_type, rows).tolist()
        packed = [_take(file, length) for length in lengths]
        account_for_zeros(b"".join(packed))
        data = b"".join(_unpacked(row, row_bytes) for row in packed)
    else:
        raise RbfisError("a composite picture with ZIP compression is not supported")
    planes = np.frombuffer(data, _TYPES[header.depth]).reshape(channels, header.height, -1)
    if header.depth == 1:
        planes = np.unpackbits(planes, axis=2, count=header.width)
    return np.moveaxis(planes, 0, -1).astype(planes.dtype.name, order="C")


def _unpacked(row: bytes, length: int) -> bytes:
    try:
        unpacked = bytes(imagecodecs.packbits_decode(row, out=length))
    except imagecodecs.PackbitsError:  # it is longer
        unpacked = b""
    if len(unpacked) != length:
        raise RbfisError("the file is damaged: a row has the wrong length")
    return unpacked


def _metadata(resources: Parts[int, bytes]) -> Metadata:
    dpi = None
    if resolution := resources.take(photoshop.RESOLUTION):
        across, down = struct.unpack_from(">I4xI", resolution)  # with 16 fractional bits
        dpi = valid_dpi(across / 65536, down / 65536)
    return Metadata(
        icc_profile=resources.take(photoshop.ICC_PROFILE) or None,
        exif=resources.take(photoshop.EXIF) or None,
        xmp=resources.take(photoshop.XMP) or None,
        iptc=resources.take(photoshop.IPTC) or None,
        dpi=dpi,
    )


def _palette(colour_table: bytes, resources: Parts[int, bytes]) -> np.ndarray:
    palette = np.frombuffer(colour_table, np.uint8, 3 * 256).reshape(3, 256).T
    if transparent := resources.take(_TRANSPARENT_INDEX):
        is_opaque = np.arange(256) != int.from_bytes(transparent)
        return np.column_stack([palette, is_opaque * np.uint8(255)])
    return palette


def _in_colour(picture: Picture, mode: int, has_alpha: bool) -> Picture:
    samples = picture.samples
    white = 1.0 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    if has_alpha and _is_matted(samples, white):
        picture = _without_matte(picture, white)
    if mode == _CMYK:
        samples[..., :4] = white - samples[..., :4]  # they are stored as the light that the inks leave
        return from_cmyk(picture, white)
    return replace(picture, samples=samples[..., 0]) if samples.shape[2] == 1 else picture


def _is_matted(samples: np.ndarray, white: float) -> bool:
    """ImageMagick does not blend its composite, which shows in soft pixels too dark to have been blended."""
    for rows in strips(samples):
        alpha = samples[rows, :, -1:].astype(np.float64)
        darkest = white - alpha - _MATTE_SLACK * white
        if ((samples[rows, :, :-1] < darkest) & (alpha > 0)).any():
            return False
    return True


def _without_matte(picture: Picture, white: float) -> Picture:
    """Photoshop blends the composite with white where it is transparent. This undoes that, in place."""
    samples = picture.samples
    is_changed = False
    for rows in strips(samples):
        colour = samples[rows, :, :-1]
        cover = samples[rows, :, -1:] / np.float64(white)
        straight = white - (white - colour) / np.where(cover > 0, cover, 1)
        if samples.dtype.kind != "f":
            straight = np.rint(np.maximum(straight, 0))
        is_changed = is_changed or not np.array_equal(straight.astype(samples.dtype), colour)
        colour[...] = straight
    if not is_changed:
        return picture
    notice("the white that soft edges were blended with is taken out of them")
    return picture.converted(samples, "the removal of the white matte")
