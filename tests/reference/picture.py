"""docs/format/container.md, from "Tiles and planes" on: the steps from chunks to filtered planes.

A plane is a dict from (x, y), so that reading what is not decoded yet fails loudly.
"""

from collections import Counter
from dataclasses import dataclass

from . import container, fractal, paper, post_filter, samples
from .coder import Coder
from .common import clamp, raster, require
from .grain import read_grain


@dataclass
class Picture:
    shape: tuple[int, ...]  # (height, width) or (height, width, channels)
    dtype: str  # "uint8", "uint16", "int16" or "float32"
    samples: bytes  # most significant byte first: pixels in raster order, and the channels of each in turn
    mask: list | None  # whether each pixel is valid
    counts: Counter  # how often decoding met each feature of the format


def decode(data, page=0, preview=False, grain=True):
    """The Picture on a page of a file, or that of the page's preview, or Invalid."""
    header, chunks, optional = container.read_file(data)
    if page:
        pages = further_pages(header, optional)
        require(page <= len(pages), "there is no such page")
        header, chunks, optional = container.read_file(pages[page - 1])
        require(not further_pages(header, optional), "a page has pages of its own")
    if preview:
        header, chunks, optional = read_preview(header, optional)
    surface = read_grain(header, optional)
    tiles = container.tiles(header.width, header.height)
    mapped = range(0 if "unmapped" in header.features else header.planes)
    maps = [[container.read_maps_chunk(its["M", plane], header, plane) for plane in mapped] for its in chunks]
    counts = Counter()
    attractors, mode_info = decode_planes(header, tiles, maps, counts)
    pixels, valid = {}, {}
    for tile, tile_maps, bodies in zip(tiles, maps, chunks, strict=True):
        planes = [
            smooth(header, tile, attractors, mode_info[index], index, step, strength, counts)
            for index, (step, strength, *_) in enumerate(tile_maps)
        ]
        channels, mask = samples.Tile(header, tile[2:], bodies, counts).decode(planes)
        left, top, width, height = tile
        for x, y in raster(width, height):
            pixels[left + x, top + y] = [channel[x, y] for channel in channels]
            valid[left + x, top + y] = mask and mask[x, y] == 1
    if surface and grain:
        for (x, y), pixel in pixels.items():
            pixel[: header.planes] = [surface.added_to(sample, x, y) for sample in pixel[: header.planes]]
    depth, order = len(header.layers), raster(header.width, header.height)
    shape = (header.height, header.width) + ((depth,) if depth > 1 or "x" in optional else ())
    raw = b"".join(sample for at in order for sample in pixels[at])
    mask = [valid[at] for at in order] if "masked" in header.features else None
    return Picture(shape, header.dtype, raw, mask, counts)


def further_pages(header, optional):
    """docs/format/pages.md."""
    return optional.get("f", []) if header.version > 1 else []


def previews(header, optional):
    return optional.get("v", []) if header.version > 1 else []


def read_preview(picture, optional):
    """docs/format/preview.md."""

    def kind(header):
        is_rgb = header.colours == 3 or ("rgb" in header.features and header.planes >= 3)
        return header.dtype, len(header.layers), header.alpha is not None, is_rgb

    require(previews(picture, optional), "there is no preview")
    header, chunks, own = container.read_file(previews(picture, optional)[0])
    require(not previews(header, own) and not further_pages(header, own), "a preview holds further files")
    require(header.width <= picture.width and header.height <= picture.height, "the preview is too large")
    require(kind(header) == kind(picture), "the preview has other samples")
    return header, chunks, own


def decode_planes(header, tiles, maps, counts):
    """The attractors and the mode info, as planes as large as the picture."""
    attractors = [{} for _ in range(header.planes)]
    mode_info = [{} for _ in range(header.planes)]
    for (left, top, width, height), tile_maps in zip(tiles, maps, strict=True):
        colours = []
        for index, (step, _, prediction, payload) in enumerate(tile_maps):
            if header.method == "paper":
                attractor, marked = paper.decode(payload, width, height, step, counts), Counter()
            else:
                reader = fractal.Reader(
                    Coder(payload), header.method, header.version, width, height, step, counts
                )
                attractor, marked = reader.decode(colours[:] if index < header.colours else [])
            colours.append((attractor, marked))
            for x, y in raster(width, height):
                at, own = (left + x, top + y), attractor[x, y]
                if prediction:
                    total = sum(gain * attractors[index - n][at] for n, gain in enumerate(prediction[1:], 1))
                    own = clamp(own + prediction[0] + ((total + 128) >> 8))
                    counts["predicted"] += total != 0
                attractors[index][at], mode_info[index][at] = own, marked[x, y]
    return attractors, mode_info


def smooth(header, tile, attractors, mode_info, index, step, strength, counts):
    """One tile of a filtered plane, in the tile's coordinates."""
    left, top, width, height = tile
    plane = {(x, y): attractors[index][left + x, top + y] for x, y in raster(width, height)}
    if strength == 0:
        return plane
    name, luma = ("chroma", attractors[0]) if 0 < index < header.colours else (header.method, None)
    inputs = post_filter.Inputs(attractors[index], mode_info, luma, header.width, header.height, step)
    correction = post_filter.corrections(name, header.version, inputs, tile)
    filtered = {
        (x, y): clamp(value + ((strength * correction[left + x, top + y] + 8) >> 4))
        for (x, y), value in plane.items()
    }
    counts["filtered", name] += sum(filtered[at] != plane[at] for at in plane)
    return filtered
