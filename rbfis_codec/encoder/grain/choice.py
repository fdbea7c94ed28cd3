"""The grain of a finished file, within what it may cost in bytes and in PSNR."""

import contextlib
import dataclasses
import math
import zlib

import numpy as np

from rbfis_codec import container
from rbfis_codec.container import Contents, Window
from rbfis_codec.container.grain import (
    MAX_GAIN,
    MAX_POINTS,
    MAX_SPACING_BITS,
    MIN_SPACING_BITS,
    Grain,
    grain_cost,
    grid_shape,
)
from rbfis_codec.encoder.grain.detail import BLOCK, REACH, Detail, measure_detail
from rbfis_codec.encoder.grain.fitting import PLAIN_GAIN, fit_grid
from rbfis_codec.encoder.source import Source
from rbfis_codec.encoder.stream_writer import sum_of_squared_errors
from rbfis_codec.encoder.tiles import Encoded
from rbfis_codec.grain.grid import AMPLITUDE, grid_payload
from rbfis_codec.grain.painter import GrainPainter
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.tiles.windows import grown, overlap, shape_of, whole, within
from rbfis_codec.workers import Workers

MOST_BYTES = 0.03  # of the file without its grain and its preview
FEWEST_BYTES = 24  # that a tiny file may spend, if that share holds no grain at all
MOST_LOSS = 1.5  # dB

_AIMED_LOSS = 1.48
_WEAK_GAIN = 0.75  # of the gain that was wanted


class NoRoom(Exception):
    """No grid that has any grain fits."""


def with_grain(plain: Encoded, source: Source, workers: Workers, room: float = math.inf) -> Encoded:
    """The file with grain of at most `room` bytes, or as it is if coding removed no texture."""
    if plain.psnr == math.inf:
        return plain
    contents = container.read(plain.data, None)
    # Pages, and a picture that is encoded again, should not get the same pattern.
    chooser = _Chooser(contents, source, workers, seed=zlib.crc32(plain.data[:-4]) & 255)

    most_bytes = min(MOST_BYTES * (len(plain.data) - len(contents.preview or b"")), room)
    try:
        wanted = chooser.finest_within(most_bytes, rougher_by=0)
    except NoRoom:
        most_bytes = min(FEWEST_BYTES, room)
        wanted = chooser.finest_within(most_bytes, rougher_by=0)
    if wanted is None:
        return plain
    grain, loss = chooser.weakened(wanted)
    if grain.gain < _WEAK_GAIN * wanted.gain:
        # Octave 0 shows least for its cost in PSNR, so it is the first to give way.
        with contextlib.suppress(NoRoom):
            if rougher := chooser.finest_within(most_bytes, rougher_by=1):
                grain, loss = chooser.weakened(rougher)
    return Encoded(container.write(dataclasses.replace(contents, grain=grain)), plain.psnr - loss)


class _Chooser:
    """Holds the decoded picture, and what it lacks."""

    def __init__(self, contents: Contents, source: Source, workers: Workers, seed: int) -> None:
        self._header = header = contents.header
        self._source = source
        self._workers = workers
        self._seed = seed
        self._colours = slice(0, header.planes)
        self._gain = int(min(max(max(source.peaks) + 1, PLAIN_GAIN), MAX_GAIN))

        decoder = TileDecoder(contents, workers)
        decoder.solve()
        self._decoded = np.atleast_3d(decoder.picture().samples)
        self._detail = self._measured()
        self._plain_error = self._error(None)

    def finest_within(self, most_bytes: float, rougher_by: int) -> Grain | None:
        """On the finest grid that fits. None if not even the finest of all has any grain."""
        is_needed = False
        for spacing_bits in range(MIN_SPACING_BITS, MAX_SPACING_BITS + 1):
            self._workers.tick(0)
            shape = grid_shape(self._header, spacing_bits)
            if math.prod(shape) > MAX_POINTS:
                continue
            grid = fit_grid(self._detail, shape, spacing_bits, self._gain, rougher_by)
            if not grid[..., AMPLITUDE].any():
                break  # a coarser grid only comes closer to the clean parts
            is_needed = True
            grain = Grain(spacing_bits, self._seed, self._gain, grid_payload(grid))
            if grain_cost(grain) <= most_bytes:
                return grain
        if is_needed:
            raise NoRoom
        return None

    def weakened(self, grain: Grain) -> tuple[Grain, float]:
        """With a gain at which it loses at most MOST_LOSS, and the dB that it does lose."""
        while True:
            ratio = self._error(grain) / self._plain_error
            loss = 10 * math.log10(ratio)
            if loss < MOST_LOSS or grain.gain == 1:
                return grain, loss
            # The error that grain adds goes with the square of its gain.
            factor = math.sqrt((10 ** (_AIMED_LOSS / 10) - 1) / (ratio - 1))
            grain = grain._replace(gain=max(math.floor(grain.gain * factor), 1))

    def _measured(self) -> Detail:
        picture = whole(self._header.height, self._header.width)
        measures = np.empty((len(Detail._fields), *shape_of(_in_blocks(picture))), np.float32)

        def measure_tile(tile: Window) -> None:
            self._workers.tick(0)
            place = overlap(grown(tile, REACH), picture)
            colours = (*place, self._colours)
            uncoded = self._source.uncoded(place, self._colours)
            unknown = None if uncoded is None else np.asarray(uncoded.any(axis=2))
            detail = measure_detail(self._source.samples[colours], self._decoded[colours], unknown)
            for target, blocks in zip(measures, detail, strict=True):
                target[_in_blocks(tile)] = blocks[_in_blocks(within(tile, place))]

        self._workers.map(measure_tile, self._header.windows())
        return Detail(*measures)

    def _error(self, grain: Grain | None) -> float:
        """The sum of squares that the PSNR goes by."""
        source = self._source
        painter = GrainPainter(self._header, grain) if grain else None

        def of_tile(tile: Window) -> float:
            shown = self._decoded[tile].copy()
            if painter:
                painter.paint(shown, tile, self._workers)
            total = 0.0
            for channel, peak in enumerate(source.peaks):
                original = source.samples[(*tile, channel)]
                uncoded = source.uncoded_in_channel(tile, channel)
                if peak:
                    total += sum_of_squared_errors(original, shown[..., channel], uncoded) / peak**2
            return total

        return sum(self._workers.map(of_tile, self._header.windows()))


def _in_blocks(window: Window) -> Window:
    """`window` has to start on the corner of a block."""
    rows, columns = (slice(pixels.start // BLOCK, math.ceil(pixels.stop / BLOCK)) for pixels in window)
    return rows, columns
