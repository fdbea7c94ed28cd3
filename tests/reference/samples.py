"""docs/format/samples.md: from a tile's planes and streams to its samples."""

import itertools
import struct
from dataclasses import replace

from .common import clamp, raster
from .container import FIELD_OF_TYPE, rank
from .residual import Series

MIX = [(768, -512), (0, 1024), (-768, -512)]  # the weights of Co and Cg in R, G and B, in 256ths
MIX_YCBCR = [(0, 1077), (-264, -548), (1361, 0)]


class Tile:
    def __init__(self, header, size, chunks, counts):
        self.header, self.size, self.chunks, self.counts = header, size, chunks, counts
        self.places, self.field = raster(*size), FIELD_OF_TYPE[header.dtype]
        self.series = {tag: Series(header.version, counts) for tag in "XR"}

    def read(self, tag, channel, top, bin=256, base=None, uncoded=(), size=None):
        series = self.series.get(tag) or Series(self.header.version, self.counts)
        self.counts["stream", tag] += 1
        return series.read(self.chunks[tag, channel], size or self.size, top, bin, base, set(uncoded))

    def decode(self, planes):
        """Each channel's samples as bytes, and the mask."""
        header, features = self.header, self.header.features
        mask = self.read("V", 0, 1) if "masked" in features else None
        if header.palette:
            levels = self.read("I", 0, len(header.palette) - 1)
            return [
                {at: struct.pack(self.field, header.palette[levels[at]][channel]) for at in self.places}
                for channel in range(len(header.layers))
            ], mask

        classes = [dict.fromkeys(self.places, 0)]
        for channel in range(len(header.layers)):
            highest = len(header.markers) + (header.outliers is not None)
            classes.append(
                self.read("X", channel, highest) if self.chunks.get(("X", channel)) else classes[-1]
            )
        alpha = [self.channel("A", header.planes, classes[-1])] if header.alpha else []
        invisible = set()
        if "skips clear" in features and alpha:
            invisible |= {at for at in self.places if struct.unpack(self.field, alpha[0][at])[0] == 0}
        if "skips masked" in features and mask:
            invisible |= {at for at in self.places if mask[at] == 0}
        self.counts["invisible"] += len(invisible)
        blocks = self.read("P", 0, 2, size=[(n + 7) // 8 for n in self.size]) if "pure" in features else None
        return [
            self.channel("R", channel, classes[1 + channel], self.base(planes, channel), invisible, blocks)
            for channel in range(header.planes)
        ] + alpha, mask

    def base(self, planes, channel):
        if not planes:
            return None
        mix = MIX_YCBCR if "ycbcr" in self.header.features else MIX
        is_rgb, layer = channel < self.header.colours == 3, self.header.layers[channel]
        terms = (
            list(zip((768, *mix[channel]), planes[:3], strict=True)) if is_rgb else [(768, planes[channel])]
        )
        return {
            at: base_level(layer, (128 + sum(w * plane[at] for w, plane in terms)) >> 8) for at in self.places
        }

    def channel(self, tag, channel, classes, base=None, invisible=frozenset(), blocks=None):
        header, layer = self.header, self.header.layers[channel]
        uncoded = invisible | {at for at in self.places if classes[at]}
        levels = self.read(tag, channel, layer.top, layer.bin, base, uncoded) if layer.bin else base
        outlying = {at for at in self.places if classes[at] > len(header.markers)}
        if outlying:
            far = self.read(
                "O", channel, header.outliers.top, header.outliers.bin, None, {*self.places} - outlying
            )
        bits = "".join(f"{byte:08b}" for byte in self.chunks.get(("S", channel), b""))
        sides, samples = itertools.chain(bits, itertools.repeat("0")), {}
        for x, y in self.places:
            sample, its_class = sample_at(layer, levels[x, y]), classes[x, y]
            if blocks and channel < header.colours:
                sample = (sample, layer.low, layer.high)[blocks[x // 8, y // 8]]
            if its_class == 0 and sample == header.nodata and layer.low < layer.high:
                down = (next(sides) == "1" or sample == layer.high) and sample > layer.low
                self.counts["stepped", down] += 1
                sample = beside(layer, sample, -1 if down else 1)
            if (x, y) in outlying:
                sample = sample_at(header.outliers, far[x, y])
            is_marker = 0 < its_class <= len(header.markers)
            samples[x, y] = header.markers[its_class - 1] if is_marker else struct.pack(self.field, sample)
        return samples


def beside(layer, sample, way):
    if layer.grid is None:
        return sample + way
    moved = float_of_rank(rank(sample) + way)
    return float_of_rank(rank(moved) + way) if moved == sample else moved  # the two zeros are one value


def float_of_rank(place):
    return struct.unpack(">f", (place if place >= 0 else 2**31 + (-1 - place)).to_bytes(4, "big"))[0]


def base_level(layer, t):
    if layer.grid == 0:
        fine = replace(layer, grid=2**30)
        return clamp(rank(sample_at(fine, base_level(fine, t))) - rank(layer.low), 0, layer.top)
    return (clamp(t + 24480, 0, 48960) * layer.top + 24480) // 48960


def sample_at(layer, level):
    if layer.grid is None:
        return layer.low + level * layer.stride
    if layer.grid == 0:
        return float_of_rank(rank(layer.low) + level)
    exact = (layer.low * (layer.grid - level) + layer.high * level) / layer.grid
    return struct.unpack(">f", struct.pack(">f", exact))[0]
