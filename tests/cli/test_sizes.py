"""--fit, --preview, small scales, --background and decode's -q."""

import numpy as np
import pytest
import tifffile
from PIL import Image


@pytest.fixture(autouse=True)
def picture(tmp_path, monkeypatch, colour):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.dstack([colour, colour[..., 0] // 128 * 255 | 1])).save("in.png")


def test_the_summary_of_a_fitted_picture_never_says_exact(rbfis):
    line = rbfis("encode", "in.png", "--fit", "32x100", "--psnr", "200", "--strict").out
    assert "shrunk to 32 x 32" in line and "lossless apart from the shrinking" in line
    assert "shrunk" not in rbfis("encode", "in.png", "--fit", "64x64", "-f").out


def test_the_summary_of_pages_that_share_a_size_tells_of_their_conversion(rbfis, colour):
    tifffile.imwrite("pages.tif", np.stack([colour, colour[::-1]]))
    line = rbfis("encode", "pages.tif", "--fit", "32x32", "--grey", "--size", "1M").out
    assert "shrunk to 32 x 32" in line and "apart from the conversion to grey and the shrinking" in line


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--fit 32", "such as 1600x1200"),
        ("--fit 0x5", "--fit must be"),
        ("--fit 9x9 --lossless", "--fit changes every sample, so it cannot go with --lossless"),
        ("--preview 0", "--preview must be"),
        ("--preview 9 --no-preview", "not both"),
    ],
)
def test_a_refusal_names_the_flags(rbfis, flags, words):
    assert words in rbfis("encode", "in.png", *flags.split()).refusal()


def test_a_preview_is_told_of_and_used(rbfis):
    assert "a preview of 16 x 16" in rbfis("encode", "in.png", "--preview", "16", "-v").err
    assert "preview   16 x 16, " in rbfis("info", "in.rfi").out
    rbfis("decode", "in.rfi", "--width", "4", "-o", "quick.png")
    rbfis("decode", "in.rfi", "--width", "4", "-o", "slow.png", "--no-preview")
    quick, slow = (np.asarray(Image.open(name), int) for name in ("quick.png", "slow.png"))
    assert quick.shape == (4, 4, 4) and 0 < np.abs(quick - slow).mean() < 6


def test_a_jpeg_needs_a_background_and_takes_a_quality(rbfis, tmp_path):
    rbfis("encode", "in.png")
    assert "--background white" in rbfis("decode", "in.rfi", "-o", "a.jpg").refusal()
    assert "takes no quality" in rbfis("decode", "in.rfi", "-o", "a.png", "-q", "50").refusal()
    assert "--background must be" in rbfis("decode", "in.rfi", "--background", "whit").refusal()
    assert rbfis("decode", "in.rfi", "-o", "a.jpg", "--background", "white").status == 0
    assert rbfis("decode", "in.rfi", "-o", "b.jpg", "--background", "white", "-q", "50").status == 0
    assert (tmp_path / "b.jpg").stat().st_size < (tmp_path / "a.jpg").stat().st_size / 2
