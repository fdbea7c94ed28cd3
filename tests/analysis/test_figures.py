"""The figures that comparisons rest on, against obvious versions."""

import math

import numpy as np
import pytest
from scipy.signal import convolve2d

from rbfis_codec.analysis import measures
from rbfis_codec.analysis.curves import Point, bd_rate, quality_at
from rbfis_codec.analysis.peers import PEERS, Files


def textbook_ssim(a, b, peak):
    bell = np.exp(-(np.arange(-5, 6) ** 2) / (2 * 1.5**2))
    window = np.outer(bell, bell) / bell.sum() ** 2
    a, b = a.astype(float), b.astype(float)
    ma, mb, aa, bb, ab = (convolve2d(v, window, "valid") for v in (a, b, a * a, b * b, a * b))
    c1, c2 = (0.01 * peak) ** 2, (0.03 * peak) ** 2
    luminance = (2 * ma * mb + c1) / (ma**2 + mb**2 + c1)
    return np.mean(luminance * (2 * (ab - ma * mb) + c2) / (aa - ma**2 + bb - mb**2 + c2))


@pytest.mark.parametrize("strip_pixels", [128 * 7, 2**20])
def test_measures_are_the_textbook_ones_however_the_picture_is_cut(photo, monkeypatch, strip_pixels):
    monkeypatch.setattr(measures, "_STRIP_SAMPLES", strip_pixels)
    other = np.roll(photo, 1, axis=1)
    errors = photo.astype(float) - other
    assert measures.ssim(photo, other) == pytest.approx(textbook_ssim(photo, other, 255))
    assert measures.psnr(photo, other) == pytest.approx(10 * math.log10(255**2 / np.mean(errors**2)))
    assert measures.largest_error(photo, other) == np.abs(errors).max()


def test_deep_samples_are_measured_against_their_own_range():
    heights = np.array([[-30000, 30000]], np.int16)
    assert measures.psnr(heights, heights + 60) == pytest.approx(60)
    assert measures.ssim(heights, heights) is None


def curve(rates, qualities):
    return [Point(0, bpp, psnr, None) for bpp, psnr in zip(rates, qualities, strict=True)]


def test_bd_rate():
    rates = np.array([0.25, 0.5, 1, 2])
    peer = curve(rates, [30, 33, 36, 39])
    assert bd_rate(curve(0.8 * rates, [30, 33, 36, 39]), peer) == pytest.approx(-20)
    assert bd_rate(curve([*rates, 3, 4], [33, 36, 39, 42, 41, math.inf]), peer) == pytest.approx(-50)
    crossing = curve([0.125, 4], [30, 39])
    assert bd_rate(crossing, peer) == pytest.approx(0, abs=1e-9)
    assert bd_rate(crossing, peer, span=(30, 34.5)) == pytest.approx(100 * (2**-0.5 - 1))
    assert bd_rate(curve(rates, [40, 41, 42, 43]), peer) is None
    assert bd_rate(peer, peer, "ssim") is None
    assert quality_at(peer, [0.1, 2**-0.5]) == pytest.approx([math.nan, 34.5], nan_ok=True)


def test_the_search_finds_the_nearest_of_all_files(photo):
    sizes = [len(PEERS["jpeg"].encode(photo, quality)) for quality in range(1, 101)]
    files = Files(PEERS["jpeg"], photo)
    for wanted in (1, 700, 1234, 3000, 9000, 10**6):
        best = min(abs(size - wanted) for size in sizes)
        assert abs(len(files.nearest(wanted)) - wanted) <= max(best, 0.005 * wanted)
