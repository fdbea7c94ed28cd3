"""The pictures of one run, and their rate-distortion curves. No curve is measured twice."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

import rbfis_codec as rc
from rbfis_codec.analysis.curves import Measure, Point, Span, bd_rate, rising
from rbfis_codec.analysis.peers import PEERS, Files, avif
from rbfis_codec.cli import background, folders, naming, options, terminal
from rbfis_codec.pictures import read_picture, to_grey

Result = TypeVar("Result")

RATES = (0.1, 0.25, 0.55, 1.2)  # bits per pixel at which rbfis is measured; all rates double in colour
SPAN = (0.125, 1.0)  # BD-rates cover the qualities that JPEG 2000 gives between these rates
SLOW_AVIF = "slow avif"
ALL_PEERS = PEERS | {SLOW_AVIF: replace(avif(speed=1), title="AVIF, speed 1")}


class Variant(NamedTuple):
    """One way to run rbfis."""

    method: str
    maps: bool = True
    effort: int = 4
    tune: str = "psnr"


Codec = Variant | str  # a string is a key of ALL_PEERS


def title(codec: Codec) -> str:
    if isinstance(codec, str):
        return ALL_PEERS[codec].title
    return codec.method + ("" if codec.maps else ", maps=False")


def load_pictures(folder: Path, every: int, colour: bool) -> dict[str, np.ndarray]:
    """The folder's pictures by name, all grey or all RGB, without alpha."""
    pictures = {}
    for source in folders.contents(str(folder), naming.is_picture, recursive=False).taken[::every]:
        picture = read_picture(source.path)
        samples = np.atleast_3d((picture if colour else to_grey(picture)).samples)
        if samples.dtype != np.uint8 or (colour and samples.shape[2] < 3):
            terminal.say(f"{source.name}: left out, as it is not {'8-bit colour' if colour else '8-bit'}")
        else:
            pictures[Path(source.path).name] = np.ascontiguousarray(
                samples[..., :3] if colour else samples[..., 0]
            )
    if not pictures:
        raise rc.RbfisError(f"{folder}: no pictures to measure")
    return pictures


def own_curve(samples: np.ndarray, variant: Variant, rates: Sequence[float]) -> list[Point]:
    """A point for each rate that the variant can reach."""
    curve = []
    for rate in rates:
        try:
            data = rc.encode(samples, bpp=rate, threads=1, **variant._asdict())
        except rc.RbfisError:  # below the smallest file
            continue
        curve.append(Point.of(data, samples, rc.decode(data, threads=1)))
    return curve


@dataclass
class Suite:
    pictures: dict[str, np.ndarray]
    colour: bool
    methods: Sequence[str]
    efforts: Sequence[int]
    jobs: int | None
    each: bool
    slow: bool
    plot: Path
    repeats: int
    megapixels: float
    against: Path | None
    megasamples: float
    photograph: Path | None
    _curves: dict[Codec, list[list[Point]]] = field(default_factory=dict)

    @property
    def peers(self) -> list[str]:
        return list(ALL_PEERS if self.slow else PEERS)

    def rates(self, grey_rates: Sequence[float]) -> list[float]:
        return [rate * (2 if self.colour else 1) for rate in grey_rates]

    def map(
        self, doing: str, measure: Callable[[np.ndarray], Result], *, timed: bool = False
    ) -> list[Result]:
        """`measure` of each picture. Timed work gets the process to itself."""
        pictures = list(self.pictures.values())
        if timed:
            with terminal.Bar(doing) as bar:
                return [bar.draw(done / len(pictures)) or measure(p) for done, p in enumerate(pictures)]
        results: dict[int, Result] = {}
        background.run_all(
            terminal.Bar(doing),
            [lambda progress, samples=samples: measure(samples) for samples in pictures],
            lambda number, outcome: results.update({number: outcome.result()}),
            self.jobs or options.cores(),
        )
        return [results[number] for number in range(len(pictures))]

    def curves(self, codec: Codec) -> list[list[Point]]:
        """A curve for each picture."""

        def measure(samples: np.ndarray) -> list[Point]:
            if isinstance(codec, Variant):
                return own_curve(samples, codec, self.rates(RATES))
            with contextlib.suppress(rc.RbfisError):
                return Files(ALL_PEERS[codec], samples).curve()
            return []

        if codec not in self._curves:
            self._curves[codec] = self.map(title(codec), measure)
        return self._curves[codec]

    def bd_rates(self, codec: Codec, against: Codec, measure: Measure = "psnr") -> list[float | None]:
        """For each picture, percent more bytes than `against` at equal quality."""
        curves = zip(self.curves(codec), self.curves(against), self.curves("jpeg2000"), strict=True)
        return [bd_rate(own, peer, measure, self._span(anchor, measure)) for own, peer, anchor in curves]

    def _span(self, jpeg2000: list[Point], measure: Measure) -> Span:
        bpp, quality = rising(jpeg2000, measure).T
        low, high = np.interp(np.log(self.rates(SPAN)), np.log(bpp), quality) if len(bpp) else (0, 0)
        return low, high
