"""What there is to see in a file: its maps, its bits and its iteration."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfis_codec import api, container
from rbfis_codec.analysis.drawing import to_screen
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS, Metadata
from rbfis_codec.options.checks import whole_numbers
from rbfis_codec.options.decoding import DecodeOptions
from rbfis_codec.workers import Progress

_SPACING = 1.2  # between the passes kept: edge maps advance a pixel a pass, so there may be hundreds


@dataclass(frozen=True)
class Explanation:
    """A picture of several tiles is shown by one of them. Coordinates are the tile's own."""

    facts: dict[str, Any]  # `info` of the whole file
    bits: dict[str, float]  # of the whole file, by purpose
    corner: tuple[int, int]  # x and y of the tile in the picture
    focus: tuple[int, int] | None  # the place that the user asked for
    picture: np.ndarray  # decoded, as uint8 RGB
    maps: np.ndarray  # of grey, luma or the first band
    guided: np.ndarray  # the maps of chroma whose domain lies in another plane
    frames: dict[int, np.ndarray]  # uint8 RGB by number of passes; the last is the attractor


def take_apart(
    data: bytes,
    at: tuple[int, int] | None = None,
    *,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Explanation:
    """`at` is a pixel's x and y, and chooses the tile; by default the largest is taken."""
    DecodeOptions.checked({"max_pixels": max_pixels, "progress": progress})
    if at is not None:
        if whole_numbers(at, 2) is None:
            raise RbfisError("at must be the x and y of a pixel, as whole numbers")
        at = int(at[0]), int(at[1])
    facts = api.info(data)
    contents = container.read(data, max_pixels)
    tile, (left, top) = _one_tile(contents, at)
    bits = api.bit_budget(data, max_pixels=max_pixels)
    maps = api.read_maps(tile, domain_plane=True)
    frames = {count: _shown(frame, contents.header) for count, frame in _some_passes(tile, progress).items()}
    focus = at and (at[0] - left, at[1] - top)
    picture = _shown(api.decode_picture(tile).samples, contents.header)
    luma, guided = maps[maps["plane"] == 0], maps[maps["domain_plane"] != maps["plane"]]
    return Explanation(facts, bits, (left, top), focus, picture, luma, guided, frames)


def _shown(samples: np.ndarray, header: container.Header) -> np.ndarray:
    """Grey, colour or the first band, over the range of its ordinary samples."""
    ends = (0, 255) if samples.dtype == np.uint8 else (header.colour.low, header.colour.high)
    return to_screen(np.atleast_3d(samples)[..., : header.colours], *ends)


def _one_tile(contents: container.Contents, at: tuple[int, int] | None) -> tuple[bytes, tuple[int, int]]:
    """A tile as a file of its own, and its corner. Tiles are independent, so its maps stay the same."""
    header, windows = contents.header, contents.header.windows()

    def preference(number: int) -> float:
        rows, columns = windows[number]
        if at:
            return columns.start <= at[0] < columns.stop and rows.start <= at[1] < rows.stop
        tile = contents.tiles[number]
        return sum(len(maps.payload) for maps in tile.maps) + sum(map(len, tile.streams.values()))

    number = max(range(len(windows)), key=preference)
    if at and not preference(number):
        raise RbfisError(
            f"({at[0]}, {at[1]}) is outside the picture, which is {header.width} x {header.height}"
        )
    rows, columns = windows[number]
    alone = dataclasses.replace(header, width=columns.stop - columns.start, height=rows.stop - rows.start)
    data = container.write(container.Contents(alone, Metadata(), [contents.tiles[number]]))
    return data, (columns.start, rows.start)


def _some_passes(data: bytes, progress: Progress | None) -> dict[int, np.ndarray]:
    """The iteration from a blank start at geometrically spaced passes, and at the last."""
    attractor = api.decode_picture(data, smooth=False).samples
    frames, due = {}, 0
    for count, frame in enumerate(api.iterates(data)):
        if progress:
            progress(float(np.mean(frame == attractor)))
        arrived = np.array_equal(frame, attractor, equal_nan=True)  # later passes settle only lower bits
        if count == due or arrived:
            frames[count], due = frame, max(count + 1, math.floor(count * _SPACING))
        if arrived:
            break
    return frames
