"""NumPy's .npy. Nothing is ever unpickled."""

import io
import math
from collections.abc import Callable
from typing import IO, BinaryIO

import numpy as np
from numpy.lib import format as npy

from rbfis_codec.errors import RbfisError
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.ledger import only_first, trailer
from rbfis_codec.pictures.samples import check_layout, notice_axes


def read(file: BinaryIO, max_pixels: int) -> Picture:
    picture = read_any(file, lambda shape, dtype: check_layout(shape, dtype, max_pixels))
    notice_axes(picture.samples.shape)
    return picture


def read_any(file: IO[bytes], check: Callable[[tuple[int, ...], np.dtype], None]) -> Picture:
    """Samples of whatever shape and type `check` lets through. It is asked before they are read."""
    # Version 3 differs from 2 only in how it spells the field names of records, which are refused.
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    check(shape, dtype)
    if file.tell() + math.prod(shape) * dtype.itemsize > file.seek(0, io.SEEK_END):
        raise RbfisError("the file is cut short")
    file.seek(0)
    picture, rest = Picture(npy.read_array(file, allow_pickle=False)), file.read()
    if rest.startswith(npy.MAGIC_PREFIX):
        only_first(None, "arrays")
    else:
        trailer(rest)
    return picture


def write(picture: Picture, name: str) -> bytes:
    file = io.BytesIO()
    np.save(file, picture.samples, allow_pickle=False)
    return file.getvalue()
