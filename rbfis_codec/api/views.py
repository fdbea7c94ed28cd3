"""The type, the channels, the size and the part of a picture that the options of `decode` ask for."""

import math

from rbfis_codec.container import Header, Window
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Channels
from rbfis_codec.options.decoding import MAX_SCALE, DecodeOptions
from rbfis_codec.pictures.flattening import flattened_channels


def output_type(header: Header, options: DecodeOptions) -> str:
    dtype = header.colour.dtype
    if options.depth and dtype not in ("uint8", "uint16"):
        raise RbfisError(f"{dtype} samples have no white, so they cannot be reduced to 8 bits")
    return "uint8" if options.depth else dtype


def output_channels(header: Header, options: DecodeOptions) -> Channels:
    if options.background is None:
        return header.meaning
    return flattened_channels(header.colour.dtype, header.meaning, options.background)


def output_shape(header: Header, options: DecodeOptions) -> tuple[int, int]:
    """The height and width of the whole picture at the scale asked for."""
    scale = options.scale
    if options.width is not None:
        most = _scaled(header.width, MAX_SCALE)
        if options.width > most:
            raise RbfisError(f"width must be from 1 to {most} for this picture, not {options.width}")
        scale = options.width / header.width
    return _scaled(header.height, scale), _scaled(header.width, scale)


def output_window(header: Header, options: DecodeOptions) -> Window:
    """The pixels of that picture whose centres lie in the region."""
    x, y, width, height = options.region or (0, 0, header.width, header.height)
    if x + width > header.width or y + height > header.height:
        raise RbfisError(
            f"the region {x},{y},{width},{height} sticks out of the picture, "
            f"which is {header.width} x {header.height}"
        )
    rows, columns = output_shape(header, options)
    return _scaled_span(y, height, header.height, rows), _scaled_span(x, width, header.width, columns)


def _scaled_span(start: int, length: int, old: int, new: int) -> slice:
    """Each end moves to the nearest edge of a new pixel. If they meet, the pixel under the middle is left."""
    first, last = ((2 * edge * new + old) // (2 * old) for edge in (start, start + length))
    middle = (2 * start + length) * new // (2 * old)
    return slice(first, last) if first < last else slice(middle, middle + 1)


def _scaled(side: int, scale: float) -> int:
    return max(1, math.floor(side * scale + 0.5))
