"""JPEG XL. imagecodecs gives the samples and nothing else, so the header and the boxes are read here."""

import ctypes
import io
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_METADATA_BYTES, Metadata, check_size
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import from_depth, from_premultiplied
from rbfis_codec.pictures.formats import boxes, jpeg
from rbfis_codec.pictures.formats.jpegxl_header import ALPHA, BLACK, Header, read_header
from rbfis_codec.pictures.ledger import account_for_zeros, left_out, only_first
from rbfis_codec.pictures.orientation import upright

_BARE = b"\xff\x0a"  # how a codestream starts
_COLOUR_EVENT, _OF_THE_SAMPLES = 0x100, 1  # libjxl's JXL_DEC_COLOR_ENCODING and JXL_COLOR_PROFILE_TARGET_DATA


def read(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    codestream = _codestream(data)
    header = read_header(codestream)
    account_for_zeros(codestream)
    check_size(header.width, header.height, max_pixels, 3 + len(header.extras))
    if any(extra.kind == BLACK for extra in header.extras):
        raise RbfisError("CMYK is not supported in JPEG XL; convert the picture to RGB")
    found = boxes.listed(() if data.startswith(_BARE) else _boxes(data))
    found.pass_over(b"JXL ", b"jxll", b"jxli", b"jxlc", b"jxlp")
    if found.take(b"jhgm"):
        left_out("the gain map", samples=True)
    if header.is_animated:
        only_first(None, "frames")
    picture = _packed_jpeg(data, max_pixels) if found.take(b"jbrd") else None
    if picture is None:
        profile = _profile(data) if header.has_profile else None
        picture = _picture(data, header, Metadata(icc_profile=profile, colour_space=header.colour_space))
        if header.has_unusual_colours:
            left_out("the unusual colour space, so the colours will look wrong")
    # The boxes may have been edited since a JPEG file was packed, so they overrule its own.
    exif = boxes.content(found.take(b"Exif"))
    picture = picture.described(
        exif=exif and exif[4 + int.from_bytes(exif[:4]) :], xmp=boxes.content(found.take(b"xml "))
    )
    return upright(picture, header.orientation)


def _packed_jpeg(data: bytes, max_pixels: int) -> Picture | None:
    """Of a JPEG file that was packed without loss. Editing the boxes can make it impossible to rebuild."""
    try:
        rebuilt = imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)
    except (imagecodecs.JpegxlError, ValueError, RuntimeError):
        left_out("the record of the packed JPEG file, which no longer fits its metadata")
        return None
    return jpeg.read(io.BytesIO(rebuilt), max_pixels)


def coded_shape(data: bytes) -> tuple[int, ...]:
    """The height, width and channels that a file's header claims."""
    header = read_header(_codestream(data))
    return header.height, header.width, (1 if header.is_grey else 3) + len(header.extras)


def _codestream(data: bytes) -> bytes:
    if data.startswith(_BARE):
        return data
    parts = []
    for kind, body in boxes.split(data):
        if kind == b"jxlc":
            parts.append(body)
        elif kind == b"jxlp":  # each of several parts starts with its number
            parts.append(body[4:])
    return b"".join(parts)


def _boxes(data: bytes) -> Iterator[boxes.Box]:
    for kind, body in boxes.split(data, is_file=True):
        if kind == b"brob":  # another box, compressed
            kind, body = bytes(body[:4]), body[4:]
            if kind in (b"Exif", b"xml "):
                body = memoryview(imagecodecs.brotli_decode(bytes(body), out=MAX_METADATA_BYTES))
        yield kind, body


def _picture(data: bytes, header: Header, metadata: Metadata) -> Picture:
    samples = imagecodecs.jpegxl_decode(data, 0, keeporientation=True, numthreads=1)
    alphas = [extra for extra in header.extras if extra.kind == ALPHA]
    if header.is_grey and header.extras and not alphas:  # imagecodecs gives these bands one after another
        return replace(from_depth(np.moveaxis(samples, 0, -1), header.bits, metadata), rgb=False, alpha=False)
    if len(header.extras) > bool(alphas):
        left_out("the channels that are neither colour nor alpha", samples=True)
    picture = from_depth(samples, header.bits, metadata)
    if alphas and alphas[0].is_premultiplied:
        white = 1 if samples.dtype.kind == "f" else max(2**header.bits - 1, 255)
        return from_premultiplied(picture, white, picture.channels.total - 1)
    return picture


def _profile(data: bytes) -> bytes | None:
    """The ICC profile of the decoded samples. It is entropy-coded, so only libjxl can read it."""
    if hasattr(imagecodecs, "jpegxl_info"):
        profile = imagecodecs.jpegxl_info(data)["iccprofile"]
    else:
        profile = _profile_from_libjxl(data)
    if not profile or len(profile) > MAX_METADATA_BYTES:
        left_out("the ICC profile")
        return None
    return bytes(profile)


def _profile_from_libjxl(data: bytes) -> bytes | None:
    """The imagecodecs of Python 3.11 has no `jpegxl_info`, so this calls the libjxl of its private module."""
    try:
        from imagecodecs import _jpegxl

        libjxl = ctypes.CDLL(_jpegxl.__file__)
        libjxl.JxlDecoderCreate.restype = ctypes.c_void_p
    except (ImportError, OSError, AttributeError):  # a build that does not export the library's functions
        return None
    decoder, size = ctypes.c_void_p(libjxl.JxlDecoderCreate(None)), ctypes.c_size_t()
    try:
        libjxl.JxlDecoderSubscribeEvents(decoder, _COLOUR_EVENT)
        libjxl.JxlDecoderSetInput(decoder, data, ctypes.c_size_t(len(data)))
        if libjxl.JxlDecoderProcessInput(decoder) == _COLOUR_EVENT:
            libjxl.JxlDecoderGetICCProfileSize(decoder, _OF_THE_SAMPLES, ctypes.byref(size))
        if 0 < size.value <= MAX_METADATA_BYTES:
            profile = ctypes.create_string_buffer(size.value)
            if libjxl.JxlDecoderGetColorAsICCProfile(decoder, _OF_THE_SAMPLES, profile, size) == 0:
                return profile.raw
    finally:
        libjxl.JxlDecoderDestroy(decoder)
    return None
