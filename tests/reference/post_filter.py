"""docs/format/post-filter.md: the correction of each sample."""

import itertools
from dataclasses import dataclass

from .common import clamp, dot, table

CORNERS = [(0, 0), (1, 0), (0, 1), (1, 1)]


@dataclass
class Inputs:
    """Planes as large as the picture, and the step of the tile that is corrected."""

    attractor: dict
    mode_info: dict
    luma: dict | None
    width: int
    height: int
    step: int

    def of_cell(self, X, Y):
        gain = 2**25 // max(self.step, 512)
        corners = [
            (clamp(2 * X + a, 0, self.width - 1), clamp(2 * Y + b, 0, self.height - 1)) for a, b in CORNERS
        ]
        mode = self.mode_info[corners[0]]
        channels = [(self.attractor[at] * gain) >> 12 for at in corners]
        channels += [32 * (mode & 7), 128 * ((mode >> 3) & 1), 128 * ((mode >> 4) & 1), 32 * (mode >> 5)]
        if self.luma is not None:
            channels += [(self.luma[at] * gain) >> 12 for at in corners]
        return channels


def cells_of(tile, margin):
    left, top, width, height = tile
    return [
        (X, Y)
        for Y in range(top // 2 - margin, (top + height + 1) // 2 + margin)
        for X in range(left // 2 - margin, (left + width + 1) // 2 + margin)
    ]


def corrections(name, version, inputs, tile):
    """The correction of every sample of a tile, in the picture's coordinates."""
    # Each layer looks one cell further out, so the margin shrinks to nothing at the last.
    counts = [24] * 5 + [4] if (name, version) == ("hybrid", 2) else [12, 12, 12, 4]
    values = {cell: inputs.of_cell(*cell) for cell in cells_of(tile, len(counts))}
    unread = iter(table(f"smoothing/{name}.txt", version))
    for margin, count in zip(reversed(range(len(counts))), counts, strict=True):
        lines = [(line[0], line[1:]) for line in itertools.islice(unread, count)]
        low, high = (0, 16384) if margin else (-512, 512)
        outputs = {}
        for X, Y in cells_of(tile, margin):
            around = [values[X + dx, Y + dy] for dy in (-1, 0, 1) for dx in (-1, 0, 1)]
            taps = [value for channel in zip(*around, strict=True) for value in channel]
            outputs[X, Y] = [clamp((512 * bias + 256 + dot(w, taps)) >> 9, low, high) for bias, w in lines]
        values = outputs
    return {
        (2 * X + a, 2 * Y + b): clamp((output * inputs.step + 4096) >> 13)
        for (X, Y), channels in values.items()
        for (a, b), output in zip(CORNERS, channels, strict=True)
    }
