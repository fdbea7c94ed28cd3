"""One picture through rbfis and its peers, at the same file sizes."""

import dataclasses
import threading

import numpy as np

from rbfis_codec import api
from rbfis_codec.analysis import holes
from rbfis_codec.analysis.choices import Choices, Variant
from rbfis_codec.analysis.curves import Measure, Point, Span, qualities_between
from rbfis_codec.analysis.function_peer import BrokenCodec
from rbfis_codec.analysis.inputs import Input, kind_of
from rbfis_codec.analysis.measures import Valid, includes_ssimulacra2, peak
from rbfis_codec.analysis.peers import Files, Peer, peers_for
from rbfis_codec.analysis.results import Crop, Entry, Match, Result
from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import notice
from rbfis_codec.pictures import Picture
from rbfis_codec.workers import Workers

GREY_RATES = (0.125, 0.25, 0.5, 1.0)  # bits per pixel; colour gets twice as many
SLACK = 0.1  # a file further than this share from the wanted size does not match it
CROP = 128  # pixels a side

_USUAL_BYTES = 1024  # a small picture's rates are doubled until the lowest gives it this much
_HIGHEST_RATE = 4.0  # but not past this, for each of grey and chroma
_OWN_SHARE = 0.6  # of the progress


def match_sizes(given: Input, choices: Choices, workers: Workers, with_crops: bool) -> Result:
    """Encode and decode a picture with every codec at each rate."""
    with given.naming():
        samples, valid = _for_every_codec(given.read(choices.options))
        with_ssimulacra2 = includes_ssimulacra2(choices.ssimulacra2, samples, valid)
        height, width, channels = np.atleast_3d(samples).shape
        rates = choices.rates or usual_rates(samples)
        sizes = [max(1, int(rate * height * width / 8)) for rate in rates]
        crop = _crop(samples) if with_crops else None
        matcher = _Matcher(samples, valid, sizes, choices, workers, with_ssimulacra2, crop)
        return Result(
            choices=choices,
            name=given.name,
            file=given.file,
            kind=kind_of(Picture(samples)),
            shape=(height, width, channels),
            dtype=samples.dtype.name,
            peak=peak(samples),
            rates=rates,
            sizes=sizes,
            entries=matcher.entries(),
            measures=("psnr", "ssim", "ssimulacra2") if with_ssimulacra2 else ("psnr", "ssim"),
            spans=matcher.spans(),
            crop=crop,
        )


def _for_every_codec(picture: Picture) -> tuple[np.ndarray, Valid]:
    """The grey or colour samples with their holes filled, and which of them count."""
    colours = picture.channels.total - picture.channels.alpha
    if colours not in (1, 3):
        raise RbfisError(f"the other codecs take grey or colour, not {picture.channels.name}")
    if picture.channels.alpha:
        notice("alpha is left out of the comparison")
        without_alpha = picture.samples[..., :3] if colours == 3 else picture.samples[..., 0]
        picture = dataclasses.replace(picture, samples=without_alpha)
    valid = holes.valid_samples(picture)
    if valid is None:
        return picture.samples, None
    notice("holes are filled for every codec, and only valid samples count")
    return holes.filled(picture.samples, valid), valid


def usual_rates(samples: np.ndarray) -> list[float]:
    """Rates at which headers do not drown the picture, as far as its size allows."""
    rates, pixels = np.array(GREY_RATES), samples.shape[0] * samples.shape[1]
    while rates[0] * pixels / 8 < _USUAL_BYTES and rates[-1] < _HIGHEST_RATE:
        rates *= 2
    if samples.ndim == 3:
        rates *= 2
    return rates.tolist()


@dataclasses.dataclass(frozen=True)
class _Matcher:
    """Brings each codec as near as it gets to each of `sizes`."""

    samples: np.ndarray
    valid: Valid
    sizes: list[int]
    choices: Choices
    workers: Workers
    with_ssimulacra2: bool
    crop: Crop | None

    _ssimulacra2_lock = threading.Lock()  # one at a time, since each takes 500 bytes a pixel

    def entries(self) -> dict[str, Entry]:
        """The peers go first, so that a fault in the caller's own shows soon."""
        variants, peers = self.choices.variants(), self.choices.others(self.samples)
        self.workers.expect(max(len(peers), 1), 1 - _OWN_SHARE)
        others = dict(zip(peers, self.workers.map(self._peer_entry, peers.values()), strict=True))

        tasks = [(variant, size) for variant in variants.values() for size in self.sizes]
        self.workers.expect(len(tasks))
        matches = iter(self.workers.map(lambda task: self._own_match(*task), tasks))
        own = {}
        for key in variants:
            entry = Entry(key, [next(matches) for _ in self.sizes])
            own[key] = dataclasses.replace(entry, curve=entry.matched)
        return own | others

    def spans(self) -> dict[Measure, Span]:
        """The qualities that JPEG 2000 gives between the two rates of the chosen span."""
        if self.choices.span is None:
            return {}
        files = Files(peers_for(self.samples)["jpeg2000"], self.samples, self._raise_if_stopped, self.valid)
        curve = files.curve()
        return {measure: qualities_between(curve, self.choices.span, measure) for measure in ("psnr", "ssim")}

    def _raise_if_stopped(self, fraction: float = 0) -> None:
        """It also serves as a `progress`, and ignores the fraction."""
        self.workers.tick(0)

    def _match(self, size: int, data: bytes, decoded: np.ndarray) -> Match:
        reached = abs(len(data) - size) <= SLACK * size
        point = Point.of(data, self.samples, decoded, self.valid)
        if self.with_ssimulacra2 and reached:
            with self._ssimulacra2_lock:
                self._raise_if_stopped()
                point = point.with_ssimulacra2(self.samples, decoded)
        return Match(reached, point, decoded[self.crop.window].copy() if self.crop else None)

    def _own_match(self, variant: Variant, size: int) -> Match:
        threads, max_pixels = self.workers.threads, self.choices.options.max_pixels
        try:
            data = api.encode(
                self.samples,
                size=size,
                method=variant.method,
                maps=variant.maps,
                effort=self.choices.options.effort,
                tune=self.choices.options.tune,
                threads=threads,
                max_pixels=max_pixels,
                progress=self._raise_if_stopped,
            )
        except RbfisError:  # the size is below the smallest file
            return Match(reached=False)
        finally:
            self.workers.tick(1)
        return self._match(size, data, api.decode(data, threads=threads, max_pixels=max_pixels))

    def _peer_entry(self, peer: Peer) -> Entry:
        try:
            files = peer.files(self.samples, self._raise_if_stopped, self.valid)
            nearest = {size: files.nearest(size) for size in self.sizes}
            matches = [self._match(size, nearest[size], files.decode(nearest[size])) for size in self.sizes]
            entry = Entry(peer.title, matches)
            return dataclasses.replace(entry, curve=_extended(files.curve(), entry.matched))
        except BrokenCodec:
            raise
        except RbfisError as error:
            return Entry(peer.title, absent=str(error))
        finally:
            self.workers.tick(1)


def _crop(samples: np.ndarray) -> Crop:
    window = busiest_window(samples, CROP)
    ends = (0.0, 255.0) if samples.dtype == np.uint8 else (float(samples.min()), float(samples.max()))
    return Crop(samples[window].copy(), window, ends)


def busiest_window(samples: np.ndarray, side: int) -> tuple[slice, slice]:
    """The rows and columns of a square, cut to the picture, where it has the most detail."""
    height, width = samples.shape[:2]
    grey = np.atleast_3d(samples)[..., 1 if samples.ndim == 3 and samples.shape[2] >= 3 else 0]

    def starts(length: int) -> list[int]:
        last = max(length - side, 0)
        return [*range(0, last, max(side // 4, last // 16)), last]

    def detail(window: tuple[slice, slice]) -> float:
        block = grey[window][::4, ::4].astype(np.float64)  # so that shapes count for more than grain
        return sum(float(np.abs(np.diff(block, axis=axis)).sum()) for axis in (0, 1))

    windows = [
        (slice(top, min(top + side, height)), slice(left, min(left + side, width)))
        for top in starts(height)
        for left in starts(width)
    ]
    return max(windows, key=detail)


def _extended(curve: list[Point], more: list[Point]) -> list[Point]:
    """`curve` with those of `more` that lie past its ends. Close points would make its slope jump."""
    sizes = [point.bytes for point in curve]
    return curve + [point for point in more if not min(sizes) <= point.bytes <= max(sizes)]
