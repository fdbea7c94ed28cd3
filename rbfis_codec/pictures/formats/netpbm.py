"""PBM, PGM, PPM, PAM and PFM.

Pillow stretches deep grey samples, cuts deep colour ones, and knows neither PAM nor colour PFM. So it
reads the headers that it knows, and the raster after them is taken as an array.
"""

import io
import math
import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL.PpmImagePlugin import PpmImageFile

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata, Text, check_size
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture, count_channels
from rbfis_codec.pictures.conversions import from_cmyk, rescale
from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.ledger import left_out, only_first, trailer
from rbfis_codec.pictures.samples import check_layout
from rbfis_codec.pictures.texts import COMMENT, from_comments

_TUPLE_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}
_MAX_LINE = 1 << 16


def read(file: BinaryIO, max_pixels: int) -> Picture:
    head = file.read(_MAX_LINE)
    file.seek(0)
    if head.startswith((b"P1", b"P4")):
        picture = _read_pbm(file, max_pixels)
    elif head.startswith((b"Pf", b"PF")):
        picture = _read_pfm(file, max_pixels)
    elif head.startswith(b"P7"):
        picture = _read_pam(file, max_pixels)
    else:
        picture = _read_pnm(file, max_pixels)
    _account_for_rest(file.read())
    return picture.described(text=from_comments(_comments(head)))


def _comments(head: bytes) -> list[bytes]:
    """Those among the header's fields. The samples may hold any bytes, so the fields are counted."""
    fields = {b"P1": 3, b"P4": 3, b"P7": len(head)}.get(head[:2], 4)
    comments = []
    for word in re.finditer(rb"#([^\r\n]*)|[^\s#]+", head):
        if word[1] is not None:
            comments.append(word[1].strip())
        elif not (fields := fields - 1) or word[0] == b"ENDHDR":
            break
    return comments


def _account_for_rest(rest: bytes) -> None:
    if re.match(rb"\s*P[1-7Ff]\s", rest):
        only_first(None, "pictures")
    else:
        trailer(rest)


def _read_pbm(file: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(file, max_pixels) as image:
        decoder, _, offset, _ = image.tile[0]  # type: ignore[attr-defined]
        picture = pillow.from_image(image, max_pixels)
    if decoder == "raw":
        file.seek(offset + image.height * math.ceil(image.width / 8))
    else:
        file.seek(offset)
        text = re.sub(rb"#[^\r\n]*", b"", file.read())
        _account_for_rest(text.lstrip(b"01 \t\r\n"))
    return picture


def _read_pnm(file: BinaryIO, max_pixels: int) -> Picture:
    header = PpmImageFile(file)
    check_size(*header.size, max_pixels)
    shape = (header.height, header.width, len(header.getbands()))
    decoder, _, offset, arguments = header.tile[0]
    maxval = arguments[1] if isinstance(arguments, tuple) else 65535 if header.mode == "I" else 255
    file.seek(offset)
    if decoder == "ppm_plain":
        return _picture(_plain_raster(file, shape), maxval)
    return _picture(_raster(file, shape, _stored_type(maxval)), maxval)


def _read_pam(file: BinaryIO, max_pixels: int) -> Picture:
    fields = {b"TUPLTYPE": b""}
    while (line := file.readline(_MAX_LINE)).strip() != b"ENDHDR":
        if not line:
            raise RbfisError("the PAM header has no end")
        if len(words := line.split()) > 1:
            fields[words[0]] = words[1]
    height, width, depth, maxval = (int(fields[key]) for key in (b"HEIGHT", b"WIDTH", b"DEPTH", b"MAXVAL"))
    inks = fields[b"TUPLTYPE"].startswith(b"CMYK") and depth >= 4
    check_layout((height, width, depth - inks), _stored_type(maxval), max_pixels)
    picture = _picture(_raster(file, (height, width, depth), _stored_type(maxval)), maxval)
    if depth > 4:
        picture = replace(picture, alpha=fields[b"TUPLTYPE"].endswith(b"_ALPHA"))
    return from_cmyk(picture, max(maxval, 255)) if inks else picture


def _read_pfm(file: BinaryIO, max_pixels: int) -> Picture:
    header = re.match(rb"P([Ff])\s+(\d+)\s+(\d+)\s+(\S+)\r?\s", file.read(_MAX_LINE))
    if not header:
        raise RbfisError("the PFM header is damaged")
    width, height = int(header[2]), int(header[3])
    check_size(width, height, max_pixels)
    file.seek(header.end())
    if abs(float(header[4])) != 1:
        left_out(f"the scale factor {abs(float(header[4])):g}")
    shape = (height, width, 3) if header[1] == b"F" else (height, width)
    return Picture(_raster(file, shape, np.dtype("<f4" if float(header[4]) < 0 else ">f4"))[::-1])


def _stored_type(maxval: int) -> np.dtype:
    if not 0 < maxval < 65536:
        raise RbfisError(f"maxval must be 1 to 65535, not {maxval}")
    return np.dtype(">u2" if maxval > 255 else "u1")


def _raster(file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    start, length = file.tell(), math.prod(shape) * dtype.itemsize
    if start + length > file.seek(0, io.SEEK_END):
        raise RbfisError("the file is cut short")
    file.seek(start)
    samples = np.empty(shape, dtype)
    file.readinto(samples)  # type: ignore[attr-defined]
    return samples if dtype.isnative else samples.byteswap(inplace=True).view(dtype.newbyteorder())


def _plain_raster(file: BinaryIO, shape: tuple[int, ...]) -> np.ndarray:
    text = re.sub(rb"#[^\r\n]*", b"", file.read())
    stray = re.search(rb"[^\d\s]", text)
    numbers = np.fromstring(text[: stray.start() if stray else None].strip(), np.int64, sep=" ")
    if numbers.size < math.prod(shape):
        raise RbfisError("a sample is not a whole number" if stray else "the file is cut short")
    if surplus := numbers.size - math.prod(shape):
        left_out(f"{surplus:,} numbers after the picture's end")
    _account_for_rest(text[stray.start() :] if stray else b"")
    return numbers[: math.prod(shape)].reshape(shape)


def _picture(samples: np.ndarray, maxval: int) -> Picture:
    if (highest := samples.max()) > maxval:
        raise RbfisError(f"a sample of {highest} is above the file's maxval of {maxval}")
    samples = samples.astype(np.uint16 if maxval > 255 else np.uint8, copy=False)
    if maxval < 255:
        samples = rescale(samples, maxval, 255)
    if samples.shape[2] == 1:
        samples = samples[..., 0]
    return Picture(samples, Metadata(maxval=None if maxval in (255, 65535) else maxval))


def write(picture: Picture, name: str) -> bytes:
    samples = picture.samples
    height, width = samples.shape[:2]
    channels = count_channels(samples)
    if name == "PBM":
        black = samples == 0
        if not (black | (samples == 255)).all():
            raise RbfisError("PBM holds only black and white; use .pgm")
        header, raster = f"P4\n{width} {height}\n", np.packbits(black, axis=1)
    elif name == "PFM":
        header = f"{'Pf' if channels == 1 else 'PF'}\n{width} {height}\n-1.0\n"
        raster = np.ascontiguousarray(samples[::-1], "<f4")
    else:
        raster, maxval = _levels(samples, picture.metadata.maxval)
        header = f"{'P5' if channels == 1 else 'P6'}\n{width} {height}\n{maxval}\n"
        if name == "PAM":
            header = (
                f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {maxval}\n"
                f"TUPLTYPE {_TUPLE_TYPES[channels]}\nENDHDR\n"
            )
    magic, _, fields = header.encode().partition(b"\n")
    return b"".join([magic, b"\n", *_comment_lines(picture.metadata.text, name), fields, raster.data])


def _comment_lines(texts: tuple[Text, ...], name: str) -> list[bytes]:
    if any(text.name != COMMENT for text in texts):
        notice(f"left out of the {name} file: text")
    lines = (line for text in texts if text.name == COMMENT for line in text.value.encode().splitlines())
    return [b"# %s\n" % line for line in lines]


def _levels(samples: np.ndarray, maxval: int | None) -> tuple[np.ndarray, int]:
    """The samples as the file stores them, and its maxval."""
    if samples.dtype == np.uint8:
        return (rescale(samples, 255, maxval), maxval) if maxval and maxval < 255 else (samples, 255)
    white = maxval if maxval and maxval > 255 else 65535
    return np.minimum(samples, white, out=np.empty(samples.shape, ">u2")), white
