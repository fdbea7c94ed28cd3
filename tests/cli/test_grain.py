import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import rbfis_codec as rc
from tests.grain.files import as_bytes, grain_of, noise, scene
from tests.samples import psnr


@pytest.fixture
def grainy():
    picture = as_bytes(scene() + noise((128, 192)))
    Image.fromarray(picture).save("grainy.png")
    return picture


def test_grain_is_encoded_reported_and_left_out_on_request(rbfis, grainy):
    summary = rbfis("encode", "grainy.png", "-q", "50", "--grain")
    assert rbfis("decode", "grainy.rfi", "-o", "with.png").status == 0
    assert rbfis("decode", "grainy.rfi", "-o", "without.png", "--no-grain").status == 0
    reported = float(re.search(r"([\d.]+) dB", summary.out + summary.err)[1])
    assert reported == pytest.approx(psnr(grainy, np.asarray(Image.open("with.png"))), abs=0.051)
    assert np.array_equal(Image.open("without.png"), rc.decode(rc.encode(grainy, quality=50)))
    assert re.search(r"grain +made-up", rbfis("info", "grainy.rfi").out)


def test_a_refusal_is_one_line(rbfis):
    assert "cannot go with --psnr" in rbfis("encode", "photo.png", "--grain", "--psnr", "30").refusal()
    tifffile.imwrite("heights.tif", scene().astype(np.float32))
    assert (
        rbfis("encode", "heights.tif", "--grain").refusal().startswith("heights.tif: grain is for pictures")
    )
    assert not list(Path().glob("*.rfi"))


def test_each_page_has_its_own_grain_within_a_size(rbfis, grainy):
    with tifffile.TiffWriter("pages.tif") as tiff:
        tiff.write(grainy, metadata=None)
        tiff.write(grainy[::-1], metadata=None)
    assert rbfis("encode", "pages.tif", "--size", "1500", "--grain").status == 0
    data = Path("pages.rfi").read_bytes()
    first, second = (grain_of(data, page=page) for page in (0, 1))
    assert len(data) <= 1500 and min(first.std(), second.std()) > 1
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.1
    assert rbfis("decode", "pages.rfi", "-o", "plain.tif", "--no-grain").status == 0
    assert np.array_equal(tifffile.imread("plain.tif", key=1), rc.decode(data, page=1, grain=False))
