"""Rate-distortion curves, and how many bytes one needs against another at equal quality."""

import math
from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rbfis_codec.analysis.measures import Valid, psnr, ssim, ssimulacra2

Measure = Literal["psnr", "ssim", "ssimulacra2"]
TITLES: dict[Measure, str] = {"psnr": "PSNR", "ssim": "SSIM", "ssimulacra2": "SSIMULACRA2"}
Span = tuple[float, float]  # lowest and highest quality, in dB
EVERYWHERE: Span = (-math.inf, math.inf)


@dataclass(frozen=True)
class Point:
    """One real file, and how close it decodes to the original."""

    bytes: int
    bpp: float
    psnr: float  # infinite for an exact copy
    ssim: float | None  # None for a picture smaller than SSIM's window
    ssimulacra2: float | None = None  # it is slow, so only `with_ssimulacra2` measures it

    @classmethod
    def of(cls, data: Sized, original: np.ndarray, decoded: np.ndarray, valid: Valid = None) -> "Point":
        """Measure the file `data`, which decodes to `decoded`."""
        bpp = 8 * len(data) / (original.shape[0] * original.shape[1])
        return cls(len(data), bpp, psnr(original, decoded, valid), ssim(original, decoded, valid))

    def with_ssimulacra2(self, original: np.ndarray, decoded: np.ndarray) -> "Point":
        return replace(self, ssimulacra2=ssimulacra2(original, decoded))

    def decibels(self, measure: Measure) -> float:
        """PSNR, SSIM as -10 log10(1 - SSIM), or SSIMULACRA2 as it is. Not finite where there is none."""
        if measure == "ssimulacra2":
            return math.nan if self.ssimulacra2 is None else self.ssimulacra2
        if measure == "psnr":
            return self.psnr
        return math.nan if self.ssim is None or self.ssim >= 1 else -10 * math.log10(1 - self.ssim)


def as_measured(decibels: np.ndarray, measure: Measure) -> np.ndarray:
    """The inverse of `Point.decibels`."""
    return 1 - 10 ** (-decibels / 10) if measure == "ssim" else decibels


def rising(curve: Iterable[Point], measure: Measure = "psnr") -> np.ndarray:
    """Rows of (bpp, dB), both strictly rising: a larger file that is no better is left out."""
    kept: list[tuple[float, float]] = []
    for bpp, quality in sorted((point.bpp, point.decibels(measure)) for point in curve):
        if math.isfinite(quality) and (not kept or (bpp > kept[-1][0] and quality > kept[-1][1])):
            kept.append((bpp, quality))
    return np.array(kept).reshape(-1, 2)


def quality_at(curve: Iterable[Point], rates: Sequence[float], measure: Measure = "psnr") -> np.ndarray:
    """The curve's dB at each of `rates`, linear in log rate, and NaN where the curve does not reach."""
    bpp, quality = rising(curve, measure).T
    if not len(bpp):
        return np.full(len(rates), np.nan)
    return np.interp(np.log(rates), np.log(bpp), quality, left=np.nan, right=np.nan)


def qualities_between(curve: Iterable[Point], rates: Sequence[float], measure: Measure) -> Span:
    """What the curve gives from one rate to another, as far as it reaches."""
    bpp, quality = rising(curve, measure).T
    if not len(bpp):
        return 0, 0
    low, high = np.interp(np.log(rates), np.log(bpp), quality)
    return low, high


def bd_rate(
    own: Iterable[Point], peer: Iterable[Point], measure: Measure = "psnr", span: Span = EVERYWHERE
) -> float | None:
    """The Bjontegaard delta rate: percent more bytes than `peer` at equal quality.

    It is averaged over the part of `span` that both curves reach, and None if there is no such part.
    """
    from scipy.interpolate import PchipInterpolator

    curves = rising(own, measure), rising(peer, measure)
    if min(map(len, curves)) < 2:
        return None
    low = max(span[0], *(curve[0, 1] for curve in curves))
    high = min(span[1], *(curve[-1, 1] for curve in curves))
    if low >= high:
        return None
    ours, theirs = (PchipInterpolator(it[:, 1], np.log(it[:, 0])).integrate(low, high) for it in curves)
    return 100 * math.expm1((ours - theirs) / (high - low))
