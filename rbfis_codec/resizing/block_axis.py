"""The geometry of resizing: which old pixels the new pixels of a block come from, along one axis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from rbfis_codec.resizing.grids import LOBES, area_weights, box_weights, lanczos_weights
from rbfis_codec.tiles.windows import within

HALO = 24  # pixels of the neighbouring blocks that are worked on too, so that no seam shows
MOST_REDUCTION = HALO // LOBES  # beyond it, the filter would reach past the halo


@dataclass(frozen=True)
class BlockAxis:
    """One axis of a block. Blocks lie where they would for the whole picture, so a window is its crop."""

    old_length: int  # of the whole picture, in pixels
    new_length: int
    block: slice  # of old pixels
    wanted: slice  # of new pixels
    oversampling: int  # of the fine grid; 1 when shrinking

    @property
    def target(self) -> slice:
        """The wanted pixels that begin in the block."""
        own = self._new_pixels
        return slice(max(own.start, self.wanted.start), min(own.stop, self.wanted.stop))

    @property
    def source(self) -> slice:
        """The old pixels that `target` depends on. The maps tie a whole block together; a filter does not."""
        limits = self._block_with_halo
        if self.oversampling > 1:
            return limits
        first = (self.target.start - LOBES) * self.old_length // self.new_length
        stop = _divide_up((self.target.stop + LOBES) * self.old_length, self.new_length)
        return slice(max(first, limits.start), min(stop, limits.stop))

    def weights(self) -> csr_array:
        """From `source`, on the fine grid, to `target`."""
        return self._weights(area_weights if self.oversampling > 1 else lanczos_weights, self.oversampling)

    def coverage(self) -> csr_array:
        """From `source` to `target`, by the part of each new pixel that an old one covers."""
        return self._weights(box_weights, 1)

    def nearest(self) -> np.ndarray:
        """For each pixel of `target`, the one of `source` under its centre."""
        doubled_centres = 2 * np.arange(self.target.start, self.target.stop) + 1
        return doubled_centres * self.old_length // (2 * self.new_length) - self.source.start

    def _weights(self, weigh: Callable[[int, np.ndarray], csr_array], oversampling: int) -> csr_array:
        """They are worked out for the whole block and then cut, so they do not depend on `wanted`."""
        new = self._new_pixels
        old = self._block_with_halo
        edges = np.arange(new.start, new.stop + 1) * self.old_length / self.new_length - old.start
        weights = weigh((old.stop - old.start) * oversampling, edges * oversampling)
        rows, columns = within((self.target, self.source), (new, old))
        return weights[rows, columns.start * oversampling : columns.stop * oversampling]

    @property
    def _new_pixels(self) -> slice:
        """All that begin in the block."""
        first = _divide_up(self.block.start * self.new_length, self.old_length)
        stop = _divide_up(self.block.stop * self.new_length, self.old_length)
        return slice(first, stop)

    @property
    def _block_with_halo(self) -> slice:
        return slice(max(self.block.start - HALO, 0), min(self.block.stop + HALO, self.old_length))


def _divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)
