"""Finding the special samples, which are stored beside the maps and the residual.

Every sample has a class. Class 0 is an *ordinary* sample, and all others are *special*. A *marker* is a value
that its class alone gives back: a NaN, an infinity, the no-data value or a fill value that nobody declared.
The last class is that of the *outliers*, whose values are stored as well.
"""

import numpy as np

from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.container.header import MAX_MARKERS
from rbfis_codec.encoder.samples.outliers import ordinary_range
from rbfis_codec.notices import notice
from rbfis_codec.strips import strips

ORDINARY = 0
_PROVISIONAL_OUTLIER = MAX_MARKERS + 1  # the outliers' class, until the markers are all known

# Bit patterns of float32.
_MAGNITUDE_MASK = 0x7FFFFFFF
_INFINITY = 0x7F800000
_PLAIN_NAN = 0x7FC00000

_RESERVED_MARKERS = 5  # for the plain NaN, two infinities and both zeros, or a no-data value

_FILL_SEARCHES = 3  # for each channel. One finds at most one fill value.
_FEWEST_FILL_SAMPLES = 32
_LEAST_FILL_SHARE = 1 / 4  # of the samples outside the ordinary range


class SampleClassifier:
    """Classifies `samples`[height, width, channels]: the holes at once, and the rest on request.

    The methods take the `invisible` pixels, whose samples count for nothing, as `planes.uncoded` has them.
    """

    def __init__(self, samples: np.ndarray, nodata: float | None, gaps_only: bool, step: float) -> None:
        """`gaps_only` and `step` are passed on to `ordinary_range`."""
        self._samples = samples
        self._patterns = samples.view(f"u{samples.itemsize}")
        self._gaps_only = gaps_only
        self._step = step
        self._marker_classes: dict[int, int] = {}  # by bit pattern
        self._has_extremes = False  # any sample outside the ordinary range of its channel
        self._has_outliers = False
        self.classes: np.ndarray | None = None  # uint8, shaped like the samples; None while all are ordinary
        if nodata is not None or samples.dtype.kind == "f":
            self._mark_holes(nodata)

    @property
    def markers(self) -> tuple[bytes, ...]:
        """In the order of their classes, as a header has them."""
        return tuple(pattern.to_bytes(self._samples.itemsize) for pattern in self._marker_classes)

    def coded(self, channels: int | slice, invisible: np.ndarray | None) -> np.ndarray | None:
        """Where samples are ordinary and visible. None stands for everywhere."""
        ordinary = None if self.classes is None else self.classes[..., channels] == ORDINARY
        if invisible is None:
            return ordinary
        if isinstance(channels, slice):
            invisible = np.broadcast_to(invisible[..., None], self._samples[..., channels].shape)
        return _without(ordinary, invisible)

    def mark_value(self, value: float, channels: slice) -> None:
        """Make a marker of `value`, bit for bit, if any ordinary sample has it."""
        pattern = int(np.array(value, self._samples.dtype).view(self._patterns.dtype))
        found = self._patterns[..., channels] == pattern
        if found.any() and (marker_class := self._marker_class(pattern)):
            np.copyto(self._writable_classes()[..., channels], marker_class, where=found)

    def mark_fill_values(self, channel: int, invisible: np.ndarray | None) -> tuple[float, float]:
        """Make a marker of any value that many samples have far from the rest. Returns the ordinary range.

        One extreme hides another: beside a fill value of -3e38 or a hot pixel, -9999 looks ordinary. So each
        search leaves out what the ones before it have found.
        """
        samples = self._samples[..., channel]
        extremes = None  # outside the range of an earlier search, and no fill value
        for _ in range(_FILL_SEARCHES):
            considered = self.coded(channel, invisible)
            if extremes is not None:
                considered = _without(considered, extremes)
            low, high = ordinary_range(samples, considered, self._gaps_only, self._step)
            outside = _outside(samples, low, high, considered)
            if not outside.any():
                break
            self._has_extremes = True
            if not self._mark_fill_value(channel, outside):
                extremes = outside if extremes is None else extremes | outside
        return low, high

    def mark_outliers(self, channels: slice, low: float, high: float, invisible: np.ndarray | None) -> None:
        """`low` and `high` must take in the ordinary ranges that `mark_fill_values` has found."""
        if self._has_extremes:
            outside = _outside(self._samples[..., channels], low, high, self.coded(channels, invisible))
            self._mark_outliers(channels, outside)

    def mark_outliers_for_ranks(self, channels: slice) -> None:
        """Set apart the floats that a relative bound on ranks would serve badly.

        Those are the subnormal ones, whose ranks are too far apart. If there are none, they are the samples
        of the rarer sign, since billions of ranks lie between the signs.
        """
        samples = self._samples[..., channels]
        coded = self.coded(channels, None)
        subnormal = _among(np.abs(samples) < np.finfo(np.float32).smallest_normal, coded)
        by_sign = _among(samples < 0, coded), _among(samples > 0, coded)
        self._mark_outliers(channels, subnormal if subnormal.any() else min(by_sign, key=np.count_nonzero))

    def finish(self) -> np.ndarray | None:
        """Give the outliers their final class, and return their values if there are any."""
        if self.classes is None or not self._has_outliers:
            return None
        outliers = self._samples[self.classes == _PROVISIONAL_OUTLIER]
        outlier_class = len(self._marker_classes) + 1
        np.minimum(self.classes, outlier_class, out=self.classes)
        return outliers

    def _mark_holes(self, nodata: float | None) -> None:
        has_merged_nans = False
        for rows in strips(self._samples):
            holes = ~are_valid(self._samples[rows], nodata)
            if not holes.any():
                continue
            patterns, pattern_of_hole = np.unique(self._patterns[rows][holes], return_inverse=True)
            classes = [self._marker_class(pattern) for pattern in patterns.tolist()]
            if None in classes:
                has_merged_nans = True
                classes = [found or self._marker_class(_PLAIN_NAN) for found in classes]
            self._writable_classes()[rows][holes] = np.array(classes, np.uint8)[pattern_of_hole]
        if has_merged_nans:
            notice("there are too many kinds of NaN to keep apart, so some come back as the plain one")

    def _mark_fill_value(self, channel: int, outside: np.ndarray) -> bool:
        """Make a marker of the commonest value `outside` the range, if it is common enough."""
        patterns = self._patterns[..., channel]
        candidates, counts = np.unique(patterns[outside], return_counts=True)
        if counts.max() < max(_FEWEST_FILL_SAMPLES, _LEAST_FILL_SHARE * counts.sum()):
            return False
        fill_value = int(candidates[counts.argmax()])
        marker_class = self._marker_class(fill_value)
        if marker_class is None:
            return False
        self._writable_classes()[..., channel][patterns == fill_value] = marker_class
        return True

    def _mark_outliers(self, channels: slice, outliers: np.ndarray) -> None:
        if outliers.any():
            self._writable_classes()[..., channels][outliers] = _PROVISIONAL_OUTLIER
            self._has_outliers = True

    def _marker_class(self, pattern: int) -> int | None:
        """None if the file has no room for it. Unusual NaNs must leave room for the usual markers."""
        if pattern not in self._marker_classes:
            is_unusual_nan = (pattern & _MAGNITUDE_MASK) > _INFINITY and pattern != _PLAIN_NAN
            room = MAX_MARKERS - _RESERVED_MARKERS if is_unusual_nan else MAX_MARKERS
            if len(self._marker_classes) >= room:
                return None
            self._marker_classes[pattern] = len(self._marker_classes) + 1
        return self._marker_classes[pattern]

    def _writable_classes(self) -> np.ndarray:
        if self.classes is None:
            self.classes = np.zeros_like(self._samples, np.uint8)
        return self.classes


def _without(considered: np.ndarray | None, excluded: np.ndarray) -> np.ndarray:
    return ~excluded if considered is None else considered & ~excluded


def _outside(samples: np.ndarray, low: float, high: float, considered: np.ndarray | None) -> np.ndarray:
    return _among((samples < low) | (samples > high), considered)


def _among(found: np.ndarray, considered: np.ndarray | None) -> np.ndarray:
    return found if considered is None else found & considered
