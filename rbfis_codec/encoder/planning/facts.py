"""What the plan needs to know of a picture. A fact is found when it is first asked for, and only once."""

import numpy as np

from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.arrays.zeros import zero_is_commonest
from rbfis_codec.constants import MAX_TILE
from rbfis_codec.encoder.caching import cached_property
from rbfis_codec.picture import Picture
from rbfis_codec.strips import strips

_FEW_OCTAVES = 4  # times the least size
_MOST_COLOUR_CHANNELS = 4
_LEAST_DETAIL = 0.01  # of the range, between neighbours


class Facts:
    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self.dtype = picture.samples.dtype
        self.channels = picture.channels
        self.nodata = picture.metadata.nodata
        self.pixels = picture.samples.shape[0] * picture.samples.shape[1]
        self.is_deep = self.dtype != np.uint8
        self.is_georeferenced = picture.metadata.geo is not None
        self.has_palette = picture.indices is not None
        self.has_bands = self.channels.total - self.channels.alpha > (3 if self.channels.rgb else 1)
        self.is_a_stack = self.channels.total > _MOST_COLOUR_CHANNELS

    @property
    def is_for_the_eye(self) -> bool:
        """8-bit pictures and 16-bit colour photographs are. Deep grey and bands are mostly measurements."""
        is_deep_colour = self.dtype == np.uint16 and self.channels.rgb
        return not self.has_bands and (not self.is_deep or is_deep_colour)

    @cached_property
    def zero_is_special(self) -> bool:
        """In 8-bit colour a zero is only a shade, and in other data it often means that nothing is there."""
        if self.channels.rgb and not self.is_deep:
            return False
        planes = np.atleast_3d(self.picture.samples)[..., : self.channels.total - self.channels.alpha]
        return zero_is_commonest(planes, self.nodata)

    @cached_property
    def spans_many_octaves(self) -> bool:
        """Of integer samples, zeros apart."""
        samples = self.picture.samples
        sizes = np.abs(samples[samples != 0], dtype=np.int32)
        return bool(sizes.size and sizes.max() > _FEW_OCTAVES * sizes.min())

    @cached_property
    def curvature_and_size(self) -> tuple[float, float]:
        """The median second difference and the largest size in a stack's middle band, zeros apart."""
        samples = self.picture.samples
        band = samples[:MAX_TILE, :MAX_TILE, samples.shape[2] // 2]
        values = np.where(are_valid(band, self.nodata) & (band != 0), band, np.nan).astype(float)
        curvatures = np.abs(np.diff(values, 2))
        curvatures = curvatures[~np.isnan(curvatures)]
        if not curvatures.size:
            return 0, 0
        return float(np.median(curvatures)), float(np.nanmax(np.abs(values)))

    @cached_property
    def relative_rounding(self) -> float:
        """The most that narrowing to float32 has moved a valid sample, as a share of its size."""
        samples, unrounded = self.picture.samples, self.picture.unrounded
        if unrounded is None:
            return 0
        worst = 0.0
        for rows in strips(samples):
            counts = are_valid(samples[rows], self.nodata) & (unrounded[rows] != 0)
            ratios = samples[rows][counts] / unrounded[rows][counts]
            worst = max(worst, float(np.abs(ratios - 1).max(initial=0)))
        return worst

    @cached_property
    def share_of_hidden_detail(self) -> float:
        """Of the pixels: those whose alpha is 0, and that differ from a neighbour whose alpha is 0."""
        samples = self.picture.samples
        if not self.channels.alpha or samples[..., -1].all():
            return 0
        colours = samples[..., :-1]
        parts = (colours[rows][are_valid(colours[rows], self.nodata)] for rows in strips(samples))
        ends = [float(end) for part in parts if part.size for end in (part.min(), part.max())]
        least_change = _LEAST_DETAIL * (max(ends, default=0) - min(ends, default=0))
        count = 0
        for rows in strips(samples):
            with_next_row = samples[rows.start : rows.stop + 1]
            hidden = np.where(with_next_row[..., -1:] == 0, with_next_row[..., :-1], np.float32(np.nan))
            with np.errstate(invalid="ignore", over="ignore"):
                across = np.abs(hidden[:-1, 1:] - hidden[:-1, :-1])
                down = np.abs(hidden[1:, :-1] - hidden[:-1, :-1])
            count += int(np.count_nonzero((np.fmax(across, down) > least_change).any(axis=2)))
        return count / self.pixels
