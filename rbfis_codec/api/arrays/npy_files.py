"""Between a .npy file and an envelope, for the command and `decode_file`."""

import dataclasses
import io
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from rbfis_codec.api.arrays.decoding import decode_array
from rbfis_codec.api.pages.output import Output
from rbfis_codec.arrays import envelope
from rbfis_codec.arrays.options import check_type
from rbfis_codec.errors import RbfisError
from rbfis_codec.options import checks
from rbfis_codec.options.decoding import DecodeOptions
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.formats import npy
from rbfis_codec.pictures.ledger import accounted
from rbfis_codec.pictures.read import reading
from rbfis_codec.pictures.write import UnfitFormat

SUFFIX = ".npy"
_BLOCK_BYTES = 1 << 20


def holds_an_array(file: IO[bytes]) -> bool:
    """Whether an open file is an envelope."""
    file.seek(0)
    return file.read(len(envelope.SIGNATURE)) == envelope.SIGNATURE


def read_npy(file: IO[bytes], max_samples: int) -> Picture:
    """Its `samples` have any shape and type, and its `changes` say what else the file holds."""

    def check(shape: tuple[int, ...], dtype: np.dtype) -> None:
        check_type(dtype)
        envelope.check_count(shape, max_samples)

    if file.read(len(npy_format.MAGIC_PREFIX)) != npy_format.MAGIC_PREFIX:
        raise RbfisError("--array takes .npy files, and this is not one")
    file.seek(0)
    with reading():
        return accounted(lambda: npy.read_any(file, check))


def decode_to_npy(file: IO[bytes], suffix: str, options: DecodeOptions) -> tuple[Output, np.ndarray]:
    """The .npy file for an envelope, and its array."""
    if suffix.lower() != SUFFIX:
        raise UnfitFormat(f"an array can only be written as {SUFFIX}")
    for field in dataclasses.fields(options):
        if field.name not in checks.Options.names() and _differs(getattr(options, field.name), field.default):
            raise RbfisError(f"this is an array, and the option {field.name} is only for pictures")
    file.seek(0)
    array = decode_array(
        file.read(), threads=options.threads, max_pixels=options.max_pixels, progress=options.progress
    )
    header = io.BytesIO()
    npy_format.write_array_header_1_0(header, npy_format.header_data_from_array_1_0(array))
    return Output(header.tell() + array.nbytes, _blocks(header.getvalue(), array)), array


def _differs(value: object, default: object) -> bool:
    return value is not None if default is None else value != default


def _blocks(header: bytes, array: np.ndarray) -> Iterator[bytes]:
    """Unlike `numpy.save` into memory, this makes no second copy of the array."""
    yield header
    stored = array.ravel("A").view(np.uint8)
    for start in range(0, len(stored), _BLOCK_BYTES):
        yield stored[start : start + _BLOCK_BYTES].tobytes()
