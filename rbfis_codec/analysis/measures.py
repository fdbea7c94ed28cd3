"""How far one picture is from another."""

import math
from collections.abc import Iterator

import numpy as np

SSIM_SIGMA, SSIM_WINDOW = 1.5, 11  # the Gaussian window of Wang, Bovik, Sheikh and Simoncelli (2004)
_STRIP_PIXELS = 2**20  # measured at a time, to bound the memory


def peak(original: np.ndarray) -> float:
    """The signal that errors are set against: 255 for 8 bits, else the range that the samples use."""
    if original.dtype == np.uint8:
        return 255.0
    return float(original.max()) - float(original.min()) or 1.0


def psnr(original: np.ndarray, other: np.ndarray) -> float:
    """Peak signal-to-noise ratio in dB over all channels; infinite for equal pictures."""
    squares = sum(float(np.square(a - b).sum()) for a, b in _strips(original, other))
    return 10 * math.log10(peak(original) ** 2 * original.size / squares) if squares else math.inf


def largest_error(original: np.ndarray, other: np.ndarray) -> float:
    """The most that any sample is off by."""
    return max(float(np.abs(a - b).max()) for a, b in _strips(original, other))


def ssim(original: np.ndarray, other: np.ndarray) -> float | None:
    """Structural similarity, averaged over the channels; None if the window does not fit the picture."""
    if min(original.shape[:2]) < SSIM_WINDOW:
        return None
    from skimage.metrics import structural_similarity

    margin = SSIM_WINDOW - 1
    settings = {
        "gaussian_weights": True,
        "sigma": SSIM_SIGMA,
        "use_sample_covariance": False,
        "data_range": peak(original),
        "channel_axis": 2 if original.ndim == 3 else None,
    }
    total = sum(
        structural_similarity(a, b, **settings) * (len(a) - margin)
        for a, b in _strips(original, other, margin)
    )
    return float(total / (len(original) - margin))


def _strips(a: np.ndarray, b: np.ndarray, overlap: int = 0) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The same rows of both pictures as floats. Each strip repeats `overlap` rows of the one before."""
    rows = max(1, _STRIP_PIXELS // a.shape[1])
    for top in range(0, len(a) - overlap, rows):
        strip = slice(top, top + rows + overlap)
        yield a[strip].astype(np.float64), b[strip].astype(np.float64)
