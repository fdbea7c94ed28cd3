"""How far one picture is from another."""

import importlib.util
import io
import math
from collections.abc import Iterator

import numpy as np

from rbfis_codec import installing
from rbfis_codec.errors import RbfisError

SSIM_SIGMA, SSIM_WINDOW = 1.5, 11  # the Gaussian window of Wang, Bovik, Sheikh and Simoncelli (2004)
_SSIMULACRA2_SIDE = 8  # it scores anything smaller as perfect
_SSIMULACRA2_PIXELS = 2**20  # it takes 3 s and 500 MB for each file of this many
_STRIP_SAMPLES = 2**21  # measured at a time, to bound the memory

Valid = np.ndarray | None
"""Which samples count, in the shape of the pictures. None stands for all."""


def peak(original: np.ndarray, valid: Valid = None) -> float:
    """The signal that errors are set against: 255 for 8 bits, else the range that the samples use."""
    if original.dtype == np.uint8:
        return 255.0
    counted = original if valid is None else original[valid]
    return (float(counted.max()) - float(counted.min()) if counted.size else 0.0) or 1.0


def psnr(original: np.ndarray, other: np.ndarray, valid: Valid = None) -> float:
    """Peak signal-to-noise ratio in dB over all channels; infinite for equal pictures."""
    squares = sum(float(np.square(a - b).sum()) for a, b, _ in _strips(original, other, valid))
    count = original.size if valid is None else np.count_nonzero(valid)
    return 10 * math.log10(peak(original, valid) ** 2 * count / squares) if squares else math.inf


def largest_error(original: np.ndarray, other: np.ndarray, valid: Valid = None) -> float:
    """The most that any sample is off by."""
    return max(float(np.abs(a - b).max()) for a, b, _ in _strips(original, other, valid))


def ssim(original: np.ndarray, other: np.ndarray, valid: Valid = None) -> float | None:
    """Structural similarity, averaged over the channels; None if its window fits nowhere among holes."""
    if min(original.shape[:2]) < SSIM_WINDOW:
        return None
    from scipy.ndimage import minimum_filter
    from skimage.metrics import structural_similarity

    settings = {
        "gaussian_weights": True,
        "sigma": SSIM_SIGMA,
        "use_sample_covariance": False,
        "data_range": peak(original, valid),
        "channel_axis": 2 if original.ndim == 3 else None,
    }
    total, windows, inner = 0.0, 0, (slice(SSIM_WINDOW // 2, -(SSIM_WINDOW // 2)),) * 2
    for a, b, counted in _strips(original, other, valid, SSIM_WINDOW - 1):
        local = structural_similarity(a, b, full=True, **settings)[1][inner]
        if counted is not None:
            local = local[minimum_filter(counted, (SSIM_WINDOW, SSIM_WINDOW, 1)[: a.ndim])[inner]]
        total, windows = total + float(local.sum()), windows + local.size
    return total / windows if windows else None


def has_ssimulacra2() -> bool:
    return importlib.util.find_spec("ssimulacra2") is not None


def check_ssimulacra2() -> None:
    if not has_ssimulacra2():
        raise RbfisError(f"SSIMULACRA2 needs an extra: {installing.command('perceptual')}")


def includes_ssimulacra2(wanted: bool | None, original: np.ndarray, valid: Valid) -> bool:
    """Whether to measure SSIMULACRA2. None asks for it where it is possible and quick."""
    fits = original.dtype == np.uint8 and original.shape[2:] in ((), (3,)) and valid is None
    if wanted is None:
        is_quick = original.shape[0] * original.shape[1] <= _SSIMULACRA2_PIXELS
        return fits and is_quick and has_ssimulacra2()
    if wanted:
        check_ssimulacra2()
    if wanted and not fits:
        raise RbfisError("SSIMULACRA2 is for 8-bit grey or RGB pictures without holes")
    return wanted


def ssimulacra2(original: np.ndarray, other: np.ndarray) -> float | None:
    """How alike two 8-bit sRGB or grey pictures look, up to 100; None if they are too small for it."""
    if min(original.shape[:2]) < _SSIMULACRA2_SIDE:
        return None
    from PIL import Image
    from ssimulacra2 import compute_ssimulacra2

    files = io.BytesIO(), io.BytesIO()  # the package takes nothing but files
    for samples, file in zip((original, other), files, strict=True):
        Image.fromarray(samples).save(file, "BMP")
    return float(compute_ssimulacra2(*files))


def _strips(
    a: np.ndarray, b: np.ndarray, valid: Valid, overlap: int = 0
) -> Iterator[tuple[np.ndarray, np.ndarray, Valid]]:
    """The same rows of both pictures, as floats with 0 in the holes, and of `valid`.

    Each strip repeats `overlap` rows of the one before.
    """
    rows = max(1, _STRIP_SAMPLES // a[0].size)
    for top in range(0, len(a) - overlap, rows):
        strip = slice(top, top + rows + overlap)
        counted = None if valid is None else valid[strip]
        first, second = (it[strip] if counted is None else np.where(counted, it[strip], 0) for it in (a, b))
        yield first.astype(np.float64), second.astype(np.float64), counted
