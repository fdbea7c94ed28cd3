"""BMP. Pillow reads it, but knows only some layouts of bit fields, and drops the alpha of 16-bit ones."""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata, check_size
from rbfis_codec.picture import Picture, valid_dpi
from rbfis_codec.pictures.conversions import rescale
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.ledger import left_out, trailer

_FILE_HEADER_BYTES = 14
_FIELDS = struct.Struct("<2xI4xIIii2xHI4xii8x4I")
_PLAIN, _BIT_FIELDS, _ALPHA_BIT_FIELDS = 0, 3, 6  # compressions
_EMBEDDED = {4: "JPEG", 5: "PNG"}
_WINDOWS_HEADER_BYTES = 40  # an older one has other fields
_ALPHA_HEADER_BYTES = 56  # from this length on, the header has a mask for alpha
_OS2_HEADER_BYTES = 64  # in that header, the compressions have other meanings
_METRES_PER_INCH = 0.0254
# Depths with their masks of red, green, blue and alpha, which Pillow reads rightly.
_USUAL = {
    (16, 0xF800, 0x7E0, 0x1F, 0),
    (16, 0x7C00, 0x3E0, 0x1F, 0),
    (32, 0xFF0000, 0xFF00, 0xFF, 0),
    (32, 0xFF0000, 0xFF00, 0xFF, 0xFF000000),
    (32, 0, 0, 0, 0),
}


class _Header(NamedTuple):
    end: int  # of the file
    start: int  # of the pixels
    length: int  # of the header, without that of the file
    width: int
    height: int  # negative if the rows run from the top down
    depth: int
    compression: int
    per_metre_across: int
    per_metre_down: int
    red: int
    green: int
    blue: int
    alpha: int

    @property
    def is_windows(self) -> bool:
        return self.length >= _WINDOWS_HEADER_BYTES and self.length != _OS2_HEADER_BYTES

    @property
    def masks(self) -> tuple[int, ...] | None:
        if not (self.is_windows and self.depth in (16, 32)):
            return None
        if self.compression not in (_BIT_FIELDS, _ALPHA_BIT_FIELDS):
            return None
        has_alpha = self.compression == _ALPHA_BIT_FIELDS or self.length >= _ALPHA_HEADER_BYTES
        return self.red, self.green, self.blue, self.alpha if has_alpha else 0


def read(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    header = _Header(*_FIELDS.unpack(data[: _FIELDS.size].ljust(_FIELDS.size, b"\0")))
    if header.is_windows and header.compression in _EMBEDDED:
        raise RbfisError(
            f"a BMP file that only wraps a {_EMBEDDED[header.compression]} file is not supported"
        )
    if header.masks and ((header.depth, *header.masks) not in _USUAL or header.compression != _BIT_FIELDS):
        picture = _from_bit_fields(data, header, header.masks, max_pixels)
    else:
        with pillow.opened(file, max_pixels) as image:
            picture = pillow.from_image(image, max_pixels)
    if header.is_windows and (header.depth, header.compression) == (32, _PLAIN):
        _account_for_fourth_byte(data, header)
    if header.end > header.start + len(picture.samples):  # many programs leave it 0
        trailer(data[header.end :])
    return picture.described(icc_profile=_profile(data, header))


def _from_bit_fields(data: bytes, header: _Header, masks: tuple[int, ...], max_pixels: int) -> Picture:
    height = abs(header.height)
    check_size(header.width, height, max_pixels)
    pixel_bytes = header.depth // 8
    row_bytes = (header.width * pixel_bytes + 3) // 4 * 4
    if header.start + height * row_bytes > len(data):
        raise RbfisError("the file is cut short")
    pixels = np.ndarray(
        (height, header.width), f"<u{pixel_bytes}", data, header.start, (row_bytes, pixel_bytes)
    )
    masks = masks if masks[3] else masks[:3]
    white = 255 if max(mask.bit_count() for mask in masks) <= 8 else 65535
    channels = []
    for mask in masks:
        shift = (mask & -mask).bit_length() - 1 if mask else 0
        top = mask >> shift
        if not 0 < top <= white or top & (top + 1) or mask >> header.depth:
            raise RbfisError("bit fields that are empty, broken up or wider than 16 bits are not supported")
        channels.append(rescale((pixels >> shift) & top, top, white))
    samples = np.dstack(channels)
    dpi = valid_dpi(header.per_metre_across * _METRES_PER_INCH, header.per_metre_down * _METRES_PER_INCH)
    return Picture(samples if header.height < 0 else samples[::-1], Metadata(dpi=dpi))


def _account_for_fourth_byte(data: bytes, header: _Header) -> None:
    """The format calls it unused, but some programs keep alpha there."""
    fourth = data[header.start + 3 : header.start + 4 * header.width * abs(header.height) : 4]
    if fourth.strip(b"\0") and fourth.strip(b"\xff"):
        left_out("the fourth byte of each pixel, which may be alpha", samples=True)


def _profile(data: bytes, header: _Header) -> bytes | None:
    fields = data[_FILE_HEADER_BYTES : _FILE_HEADER_BYTES + header.length]
    kind, calibration = fields[56:60], fields[60:108]
    if kind == b"DEBM" and header.length >= 120:  # "MBED": the profile is embedded
        start, length = struct.unpack_from("<II", fields, 112)
        return data[_FILE_HEADER_BYTES + start :][:length] or None
    if kind == b"KNIL" or (kind == bytes(4) and any(calibration)):
        left_out("the colour space")
    return None
