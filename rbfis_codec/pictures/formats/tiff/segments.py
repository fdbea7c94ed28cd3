"""The stored samples of a page, from its strips or tiles."""

import importlib
import math
import struct
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import check_size
from rbfis_codec.pictures.exif_block import ORIENTATION_TAG
from rbfis_codec.pictures.formats import jpeg_stream
from rbfis_codec.pictures.formats.tiff.tags import Page
from rbfis_codec.pictures.ledger import account_for_zeros, damage
from rbfis_codec.pictures.orientation import turned

_SMALL_TILE = 1 << 24  # pixels; a tile may be this large even where the picture may not
_BLOCK = 32  # pixels: coders pad a segment to whole blocks of at most this side
_CHECKSUMMED = (COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE)
_LERC_SIGNATURE = b"Lerc2 "
_LERC_OVERHEAD = 1 << 16  # bytes
# Segments of these compressions are whole picture files, which state their own size. The module reads it.
_PICTURE_CODECS = {
    **dict.fromkeys((6, 7, 33007, 34892), "jpeg_stream"),
    **dict.fromkeys((33003, 33004, 33005, 34712), "jpeg2000"),
    **dict.fromkeys((34927, 50001), "webp"),
    **dict.fromkeys((50002, 52546), "jpegxl"),
    **dict.fromkeys((22610, 34934), "jpegxr"),
    34933: "png",
}


def stored_samples(page: Page, file: BinaryIO, max_pixels: int, nodata: float | None = None) -> np.ndarray:
    """[depth, height, width, samples], with YCbCr already made RGB. What a sparse file omits is `nodata`."""
    check_size(page.imagewidth, page.imagelength * page.imagedepth, max_pixels, page.samplesperpixel)
    if page.is_tiled:
        room = max(max_pixels, _SMALL_TILE)
        check_size(page.tilewidth, page.tilelength * page.tiledepth, room, _interleaved(page))
    _check_complete(page)
    if page.compression in _PICTURE_CODECS or page.compression == COMPRESSION.LERC:
        _check_claims(page)
    _account_for_damage(page)
    is_interleaved_jpeg = page.compression == COMPRESSION.JPEG and _interleaved(page) > 1
    if page.compression == COMPRESSION.OJPEG or (
        page.photometric == PHOTOMETRIC.YCBCR and not is_interleaved_jpeg
    ):
        return _by_libtiff(page, file)[np.newaxis]
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise RbfisError(f"TIFF compression {name} is not supported")
    # [separate, depth, height, width, interleaved]
    if not any(page.databytecounts) and not any(page.dataoffsets):  # tifffile would read the file's header
        stored = np.empty(page.shaped, page.dtype)
    elif _is_unusual_jpeg(page):
        stored = _decoded_jpeg(page)
    else:
        stored = page.asarray(squeeze=False, maxworkers=1)
    _fill_omitted(page, stored, 0 if nodata is None else nodata)
    if page.compression == COMPRESSION.LERC and page.dtype.kind == "f":
        _restore_nan(page, stored)
    return _interleaving(stored)


def later_plane(page: Page, number: int) -> np.ndarray:
    """[height, width, samples] of a stack with one directory, whose planes follow each other uncompressed."""
    handle = page.parent.filehandle
    handle.seek(page.dataoffsets[0] + number * page.nbytes)
    stored = handle.read_array(page.parent.byteorder + page.dtype.char, page.size)
    return _interleaving(stored.reshape(page.shaped))[0]


def _interleaving(stored: np.ndarray) -> np.ndarray:
    return stored[0] if len(stored) == 1 else np.moveaxis(stored[..., 0], 0, -1)


def _by_libtiff(page: Page, file: BinaryIO) -> np.ndarray:
    """[height, width, samples] of what tifffile cannot decode: YCbCr, and the JPEG of TIFF 6.0."""
    is_planar = page.planarconfig == tifffile.PLANARCONFIG.SEPARATE
    if is_planar and page.photometric == PHOTOMETRIC.YCBCR and page.subsampling not in (None, (1, 1)):
        raise RbfisError("subsampled YCbCr in separate planes is not supported; convert the picture to RGB")
    if page.compression != COMPRESSION.OJPEG:
        _check_decodable(page)
    file.seek(0)
    data = bytearray(file.read())
    # imagecodecs cannot be asked for a sub-image, so the header is made to point at the page.
    layout = page.parent.tiff
    struct.pack_into(layout.offsetformat, data, layout.offsetsize, page.offset)
    flipped = imagecodecs.tiff_decode(data, 0, asrgb=True)[..., : min(page.samplesperpixel, 3)]
    # libtiff mirrors by the orientation but never transposes; mirroring again undoes that.
    return turned(flipped, (page.tags.valueof(ORIENTATION_TAG, 1) - 1) % 4 + 1)


def _check_decodable(page: Page) -> None:
    """libtiff goes on after a segment that it cannot read."""
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))) > page.parent.filehandle.size:
        raise RbfisError("the file is cut short")
    if page.compression in _CHECKSUMMED:
        for data, _ in _segments(page):
            tifffile.TIFF.DECOMPRESSORS[page.compression](data, out=_segment_room(page) * page.dtype.itemsize)


def _account_for_damage(page: Page) -> None:
    """Of the kinds that the decoders pass over."""
    places = zip(page.dataoffsets, page.databytecounts, strict=False)
    if not page.is_contiguous and any(bool(offset) != bool(count) for offset, count in places):
        damage("the file is damaged: some strips or tiles have no place or no length, and are left blank")
    if page.compression in (COMPRESSION.NONE, COMPRESSION.LERC, COMPRESSION.OJPEG, *_CHECKSUMMED):
        return
    if (
        page.is_tiled and _PICTURE_CODECS.get(page.compression) == "jpegxr"
    ):  # it codes a tile's padding as zeros
        return
    tables = (page.jpegtables or b"").removesuffix(b"\xff\xd9")
    for data, _ in _segments(page):
        is_jpeg = page.compression == COMPRESSION.JPEG
        if jpeg_stream.account_for_damage(tables + data) if is_jpeg else account_for_zeros(data):
            return


def _is_unusual_jpeg(page: Page) -> bool:
    """Whether tifffile would tell libjpeg the wrong colour space: RGB for a plane, or YCbCr for bands."""
    if page.compression != COMPRESSION.JPEG:
        return False
    if page.photometric == PHOTOMETRIC.RGB:
        return _interleaved(page) != 3
    return page.photometric == PHOTOMETRIC.MINISBLACK and _interleaved(page) == 3


def _decoded_jpeg(page: Page) -> np.ndarray:
    """As `page.asarray` would give it, but with the components of each segment left as they are stored."""
    is_triple = _interleaved(page) == 3 and not page.is_jfif  # JFIF says that they are YCbCr after all
    space = "RGB" if is_triple else None
    stored = np.zeros(page.shaped, page.dtype)
    for data, number in _segments(page):
        decoded = imagecodecs.jpeg_decode(data, tables=page.jpegtables, colorspace=space, outcolorspace=space)
        place = _place(page, stored, number)
        height, width, _ = place.shape
        place[...] = np.atleast_3d(decoded)[:height, :width].reshape(place.shape)
    return stored


def _fill_omitted(page: Page, stored: np.ndarray, value: float) -> None:
    """Set the segments that a sparse file leaves out."""
    segments = zip(page.dataoffsets[: math.prod(page.chunked)], page.databytecounts, strict=False)
    for number, (offset, count) in enumerate(segments):
        if not offset or not (count or page.is_contiguous):
            _place(page, stored, number)[...] = value


def _place(page: Page, stored: np.ndarray, number: int) -> np.ndarray:
    """The part of `stored` that a strip or tile covers, as [height, width, interleaved]."""
    _, (plane, depth, top, left, _), (_, height, width, _) = page.decode(None, number)
    return stored[plane, depth, top : top + height, left : left + width]


def _interleaved(page: Page) -> int:
    return page.shaped[-1]


def _check_complete(page: Page) -> None:
    """tifffile would fill in missing segments."""
    ends = [offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=False)]
    if len(ends) < math.prod(page.chunked) or (
        max(ends) > page.parent.filehandle.size and not page.is_contiguous
    ):
        raise RbfisError("the file is cut short")


def _segments(page: Page) -> Iterator[tuple[bytes, int]]:
    """The bytes and the number of each that is there."""
    found = page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts, sort=True)
    return ((data, number) for data, number in found if data)


def _segment_room(page: Page) -> int:
    """The most samples that a strip or tile may have."""
    sides = (page.tilelength * page.tiledepth, page.tilewidth) if page.is_tiled else page.shaped[2:4]
    return math.prod(side + _BLOCK for side in sides) * max(_interleaved(page), 4)


def _check_claims(page: Page) -> None:
    """The libraries make room for whatever size a segment claims, before tifffile sees that it is wrong."""
    room = _segment_room(page)
    for data, _ in _segments(page):
        if page.compression == COMPRESSION.LERC:
            shape = _lerc_shape(data, room * page.dtype.itemsize + _LERC_OVERHEAD)
        else:
            module = importlib.import_module(
                f"rbfis_codec.pictures.formats.{_PICTURE_CODECS[page.compression]}"
            )
            shape = module.coded_shape(data)
        if math.prod(shape) > room:
            claim = f"a strip or tile of {shape[1]} x {shape[0]}"
            raise RbfisError(f"the file is damaged: {claim} is larger than the picture allows")


def _lerc_shape(data: bytes, most_bytes: int) -> tuple[int, ...]:
    """The height, the width and the number of values at a pixel. GDAL may compress the stream once more."""
    if not data.startswith(_LERC_SIGNATURE):
        inflate = imagecodecs.zstd_decode if imagecodecs.zstd_check(data) else imagecodecs.zlib_decode
        data = bytes(inflate(data, out=most_bytes))
    if not data.startswith(_LERC_SIGNATURE):
        raise RbfisError("the file is damaged: a strip or tile is not LERC")
    (version,) = struct.unpack_from("<I", data, len(_LERC_SIGNATURE))
    start = len(_LERC_SIGNATURE) + (8 if version >= 3 else 4)  # after the version and any checksum
    shape = struct.unpack_from("<3I" if version >= 4 else "<2I", data, start)
    return (*shape, data.count(_LERC_SIGNATURE))  # bands may follow each other


def _restore_nan(page: Page, stored: np.ndarray) -> None:
    """LERC keeps NaN as a mask, which tifffile does not ask for."""
    for data, number in _segments(page):
        _, valid = imagecodecs.lerc_decode(data, masks=True)
        if valid is not None and not valid.all():
            segment = _place(page, stored, number)
            missing = ~np.atleast_3d(valid if valid.ndim == 2 else np.moveaxis(valid, 0, -1))
            np.copyto(segment, np.nan, where=missing[: segment.shape[0], : segment.shape[1]])
