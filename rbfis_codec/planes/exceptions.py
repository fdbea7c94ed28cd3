"""Samples that are stored apart from the maps and the residual, each with a class that says what it is.

Class 0 is an ordinary sample. A *marker* is a value that its class alone gives back: a NaN, an infinity, the
no-data value or a fill that nobody declared. The last class is an *outlier*, whose value is stored as well.
"""

import numpy as np

from rbfis_codec.container.header import MAX_MARKERS
from rbfis_codec.errors import notice
from rbfis_codec.picture import are_valid
from rbfis_codec.planes.outliers import ordinary_range
from rbfis_codec.strips import strips

_OUTLIER = MAX_MARKERS + 1  # until the markers are all known
_NO_SIGN, _INFINITY, _PLAIN_NAN = 0x7FFFFFFF, 0x7F800000, 0x7FC00000  # bit patterns of float32
_SPARE = 5  # markers: the plain NaN, two infinities and a no-data value, which may be both zeros
_MOST_FILLS = 3
_FEWEST_FILLED = 32  # samples
_FILL_SHARE = 4  # a fill is at least one in so many of the samples outside the ordinary range


class Exceptions:
    """Finds them in `samples`[height, width, channels]: first the holes, then by channel on request."""

    def __init__(self, samples: np.ndarray, nodata: float | None, gaps_only: bool) -> None:
        self._gaps_only = gaps_only
        self._samples, self._patterns = samples, samples.view(f"u{samples.itemsize}")
        self._numbers: dict[int, int] = {}  # the class of each marker, by its bit pattern
        self.classes: np.ndarray | None = None  # uint8, like the samples; None while all are 0
        self.has_outliers = False
        if nodata is not None or samples.dtype.kind == "f":
            self._mark_holes(nodata)

    @property
    def markers(self) -> tuple[bytes, ...]:
        return tuple(pattern.to_bytes(self._samples.itemsize) for pattern in self._numbers)

    def counted(self, channels: int | slice, ignored: np.ndarray | None) -> np.ndarray | None:
        """Where samples are ordinary, and their pixels not `ignored`. None stands for everywhere."""
        if ignored is not None and isinstance(channels, slice):
            ignored = np.broadcast_to(ignored[..., None], self._samples[..., channels].shape)
        if self.classes is None:
            return None if ignored is None else ~ignored
        return (self.classes[..., channels] == 0) & (True if ignored is None else ~ignored)

    def mark_fills(self, channel: int, ignored: np.ndarray | None) -> tuple[float, float]:
        """Make a marker of any value that many samples have far from the rest. Returns the ordinary range."""
        samples, patterns = self._samples[..., channel], self._patterns[..., channel]
        strays = None  # set aside for a second look, since they can hide a fill
        for _ in range(_MOST_FILLS):
            counted = self.counted(channel, ignored)
            if strays is not None:
                counted = ~strays if counted is None else counted & ~strays
            low, high = ordinary_range(samples, counted, self._gaps_only)
            outside = _outside(samples, low, high, counted)
            values, counts = np.unique(patterns[outside], return_counts=True)
            if not len(values):
                break
            is_fill = counts.max() >= max(_FEWEST_FILLED, counts.sum() / _FILL_SHARE)
            if is_fill and (number := self._number(fill := int(values[counts.argmax()]))):
                self._classes()[..., channel][patterns == fill] = number
            else:
                strays = outside if strays is None else strays | outside
        return low, high

    def mark_outliers(self, channels: slice, low: float, high: float, ignored: np.ndarray | None) -> None:
        outside = _outside(self._samples[..., channels], low, high, self.counted(channels, ignored))
        if outside.any():
            self._classes()[..., channels][outside], self.has_outliers = _OUTLIER, True

    def finish(self) -> np.ndarray | None:
        """Give the outliers their final class, and return their values if there are any."""
        if self.classes is None or not self.has_outliers:
            return None
        outliers = self._samples[self.classes == _OUTLIER]
        np.minimum(self.classes, len(self._numbers) + 1, out=self.classes)
        return outliers

    def _mark_holes(self, nodata: float | None) -> None:
        merged = False
        for rows in strips(self._samples):
            if not (valid := are_valid(self._samples[rows], nodata)).all():
                patterns, places = np.unique(self._patterns[rows][~valid], return_inverse=True)
                numbers = [self._number(pattern) for pattern in patterns.tolist()]
                if 0 in numbers:
                    merged, numbers = True, [number or self._number(_PLAIN_NAN) for number in numbers]
                self._classes()[rows][~valid] = np.array(numbers, np.uint8)[places]
        if merged:
            notice("there are too many kinds of NaN to keep apart, so some come back as the plain one")

    def _number(self, pattern: int) -> int:
        """A marker's class, or 0 for an unusual NaN that would take the room of all other markers."""
        if pattern not in self._numbers:
            is_odd_nan = pattern & _NO_SIGN > _INFINITY and pattern != _PLAIN_NAN
            if len(self._numbers) >= MAX_MARKERS - (_SPARE if is_odd_nan else 0):
                return 0
            self._numbers[pattern] = len(self._numbers) + 1
        return self._numbers[pattern]

    def _classes(self) -> np.ndarray:
        if self.classes is None:
            self.classes = np.zeros(self._samples.shape, np.uint8)
        return self.classes


def _outside(samples: np.ndarray, low: float, high: float, counted: np.ndarray | None) -> np.ndarray:
    outside = (samples < low) | (samples > high)
    return outside if counted is None else outside & counted
