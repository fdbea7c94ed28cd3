"""docs/format/container.md, from "Tiles and planes" on: the steps from chunks to samples.

A plane is a dict from (x, y), so that reading what is not decoded yet fails loudly.
"""

import struct
from collections import Counter
from dataclasses import dataclass, replace

from . import container, fractal, paper, residual, smoothing
from .coder import Coder
from .common import clamp, raster
from .container import rank

# The weights of Y, Co and Cg in each channel, by the number of colour channels.
MIX = {1: [(3,)], 3: [(3, 3, -2), (3, 0, 4), (3, -3, -2)]}


@dataclass
class Picture:
    shape: tuple[int, ...]  # (height, width) or (height, width, channels)
    dtype: str  # "uint8", "uint16", "int16" or "float32"
    samples: list  # flat: pixels in raster order, and the channels of each in turn
    counts: Counter  # how often decoding met each feature of the format


def decode(data):
    """The Picture in a file, or Invalid."""
    header, chunks, optional = container.read_file(data)
    tiles = container.tiles(header.width, header.height)
    maps = [
        [container.read_maps_chunk(body, header.method) for body in bodies[: header.colours]]
        for bodies in chunks
    ]
    counts = Counter()
    attractors, marks = decode_planes(header, tiles, maps, counts)
    pixels = {}
    for tile, tile_maps, bodies in zip(tiles, maps, chunks, strict=True):
        planes = [
            smooth(header, tile, attractors, marks[index], index, step, strength, counts)
            for index, (step, strength, _) in enumerate(tile_maps)
        ]
        channels = decode_channels(header, tile, planes, bodies[header.colours :], counts)
        left, top, width, height = tile
        for x, y in raster(width, height):
            pixels[left + x, top + y] = [channel[x, y] for channel in channels]
    depth = header.colours + (header.alpha is not None)
    shape = (header.height, header.width) + ((depth,) if depth > 1 or "x" in optional else ())
    samples = [sample for at in raster(header.width, header.height) for sample in pixels[at]]
    return Picture(shape, header.dtype, samples, counts)


def decode_planes(header, tiles, maps, counts):
    """The attractors and the marks, as planes as large as the picture."""
    attractors = [{} for _ in range(header.colours)]
    marks = [{} for _ in range(header.colours)]
    for (left, top, width, height), tile_maps in zip(tiles, maps, strict=True):
        luma_marks = None
        for index, (step, _, payload) in enumerate(tile_maps):
            if header.method == "paper":
                attractor, marked = paper.decode(payload, width, height, step, counts), Counter()
            else:
                reader = fractal.Reader(Coder(payload), header.method, width, height, step, counts)
                attractor, marked = reader.decode(luma_marks)
            if index == 0:
                luma_marks = marked
            for x, y in raster(width, height):
                attractors[index][left + x, top + y] = attractor[x, y]
                marks[index][left + x, top + y] = marked[x, y]
    return attractors, marks


def smooth(header, tile, attractors, marks, index, step, strength, counts):
    """One tile of a smoothed plane, in the tile's coordinates."""
    left, top, width, height = tile
    plane = {(x, y): attractors[index][left + x, top + y] for x, y in raster(width, height)}
    if strength == 0:
        return plane
    name, luma = ("chroma", attractors[0]) if index else (header.method, None)
    inputs = smoothing.Inputs(attractors[index], marks, luma, header.width, header.height, step)
    correction = smoothing.corrections(name, inputs, tile)
    smoothed = {
        (x, y): clamp(value + ((strength * correction[left + x, top + y] + 8) >> 4))
        for (x, y), value in plane.items()
    }
    counts["smoothed", name] += sum(smoothed[at] != plane[at] for at in plane)
    return smoothed


def decode_channels(header, tile, planes, streams, counts):
    """The samples of each channel of a tile, from its smoothed planes and its R and A chunks."""
    size = tile[2:]
    levels = bases = [
        {
            at: base_level(header.colour, sum(w * plane[at] for w, plane in zip(mix, planes, strict=True)))
            for at in raster(*size)
        }
        for mix in MIX[header.colours]
    ]
    if header.colour.bin:
        levels = residual.decode(streams[: header.colours], bases, header.colour, size, counts)
    layers = [(header.colour, level) for level in levels]
    if header.alpha:
        zeros = dict.fromkeys(raster(*size), 0)
        layers.append((header.alpha, *residual.decode(streams[-1:], [zeros], header.alpha, size, counts)))
    return [{at: sample_at(layer, level[at]) for at in level} for layer, level in layers]


def base_level(layer, t):
    if layer.grid == 0:
        fine = replace(layer, grid=2**30)
        return clamp(rank(sample_at(fine, base_level(fine, t))) - rank(layer.low), 0, layer.top)
    return (clamp(t + 24480, 0, 48960) * layer.top + 24480) // 48960


def sample_at(layer, level):
    if layer.grid is None:
        return layer.low + level * layer.stride
    if layer.grid > 0:
        packed = struct.pack(">f", (layer.low * (layer.grid - level) + layer.high * level) / layer.grid)
    else:
        place = rank(layer.low) + level
        packed = (place if place >= 0 else 2**31 + (-1 - place)).to_bytes(4, "big")
    return struct.unpack(">f", packed)[0]
