"""What was measured on one picture."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rbfis_codec.analysis.choices import NO_DOMAINS, Choices
from rbfis_codec.analysis.curves import EVERYWHERE, Measure, Point, Span, bd_rate


@dataclass(frozen=True)
class Match:
    """What a codec makes of one wanted size."""

    reached: bool
    nearest: Point | None = None  # None if the codec refused
    crop: np.ndarray | None = None  # the decoded samples in the window of `Crop`


@dataclass(frozen=True)
class Entry:
    """One codec's results."""

    title: str
    matches: list[Match] = field(default_factory=list)  # one for each size
    curve: list[Point] = field(default_factory=list)
    absent: str | None = None  # why it takes no part

    @property
    def matched(self) -> list[Point]:
        return [match.nearest for match in self.matches if match.nearest]

    def curve_by(self, measure: Measure) -> list[Point]:
        """SSIMULACRA2 is measured only on the files of the wanted sizes."""
        return self.matched if measure == "ssimulacra2" else self.curve


class Crop(NamedTuple):
    """The part of the original that is shown beside each codec's."""

    samples: np.ndarray
    window: tuple[slice, slice]  # rows and columns
    ends: tuple[float, float]  # black and white


@dataclass(frozen=True)
class Result:
    """It holds no whole picture, so that a folder's results fit in memory."""

    choices: Choices
    name: str | None
    file: str | None
    kind: str  # the size, the type and the channels, in words
    shape: tuple[int, int, int]  # height, width and channels
    dtype: str
    peak: float
    rates: list[float]
    sizes: list[int]  # in bytes, one for each rate
    entries: dict[str, Entry]  # by key, with rbfis first
    measures: tuple[Measure, ...]
    spans: dict[Measure, Span]  # the qualities that BD-rates are limited to
    crop: Crop | None

    @property
    def present(self) -> dict[str, Entry]:
        return {key: entry for key, entry in self.entries.items() if not entry.absent}

    @property
    def own(self) -> Entry:
        """That of the first method."""
        return next(iter(self.entries.values()))

    def peer_title(self, peer: str) -> str:
        return NO_DOMAINS if peer == NO_DOMAINS else self.entries[peer].title

    def bd_rate(self, codec: str, against: str, measure: Measure) -> float | None:
        """Percent more bytes that one codec needs than another, over the qualities that both reach."""
        first, second = (self.entries[key].curve_by(measure) for key in (codec, against))
        return bd_rate(first, second, measure, self.spans.get(measure, EVERYWHERE))

    def versus(self, method: str, peer: str, measure: Measure) -> float | None:
        """The BD-rate of a method against one of the chosen peers."""
        return self.bd_rate(self.choices.key(method), self.choices.rival(method, peer), measure)
