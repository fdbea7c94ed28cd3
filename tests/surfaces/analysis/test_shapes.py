"""The dimension of a black-and-white shape."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.pictures import Picture, picture_bytes
from rbfis_codec.surfaces import estimate_dimension
from rbfis_codec.surfaces.analysis.shapes import count_boxes
from tests.surfaces import shapes

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def triangle():
    return shapes.triangle(400)


@pytest.mark.parametrize(
    ("side", "tolerance"), [(256, 0.1), (300, 0.1), (512, 0.07), (729, 0.07), (1000, 0.07)]
)
@pytest.mark.parametrize("draw", shapes.KNOWN)
def test_sets_of_known_dimension(draw, side, tolerance):
    found = estimate_dimension(draw(side), shape="white")
    assert found.dimension == pytest.approx(shapes.KNOWN[draw], abs=tolerance)


def test_boxes_that_line_up_give_the_exact_dimension():
    rows, columns = np.indices((512, 512))
    cantor = shapes.carpet(729)[364]
    for flags, ratio, exact in (
        ((rows & columns) == 0, 2, np.log2(3)),
        (shapes.carpet(729), 3, np.log(8) / np.log(3)),
        (cantor, 3, np.log(2) / np.log(3)),
        (rows == 7, 2, 1),
        (rows >= 0, 2, 2),
    ):
        assert estimate_dimension(flags, shape="white", ratio=ratio).dimension == pytest.approx(exact)


@pytest.mark.parametrize("width", [2, 3, 8, 64])
def test_boxes_are_counted_as_by_hand(width):
    flags = np.random.default_rng(width).random((37, 50)) < 0.02
    corners = itertools.product(range(0, 37, width), range(0, 50, width))
    assert count_boxes(flags, width) == sum(flags[y : y + width, x : x + width].any() for y, x in corners)


def test_margins_voids_and_the_type_change_nothing(triangle):
    expected = estimate_dimension(triangle, shape="white").totals
    framed = np.pad(triangle, ((3, 250), (41, 7)))
    voids = np.indices(framed.shape)[0] > 500
    masked = np.ma.array(np.where(voids, np.nan, framed * 7.0 - 9), mask=voids)
    for samples, shape in ((framed, "white"), (~framed * np.uint8(255), "black"), (masked, "white")):
        assert estimate_dimension(samples, shape=shape).totals == expected


def test_wider_boxes_see_past_a_thick_stroke():
    stroke = shapes.line(1000, width=4)
    assert estimate_dimension(stroke, shape="white").dimension == pytest.approx(1.14, abs=0.02)
    found = estimate_dimension(stroke, shape="white", step=16, scales=2)
    assert found.windows == (16, 32) and found.dimension == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("draw", "width"), [(shapes.line, 6), (shapes.line, 20), (shapes.circle, 8)])
def test_strokes_as_wide_as_the_boxes_are_warned_of(draw, width):
    with pytest.warns(RbfisWarning) as told:
        assert estimate_dimension(draw(1000, width), shape="white").dimension > 1.2
    assert "samples wide, so the dimension reads too high" in str(told[-1].message)


def test_doubts_are_warned_of(triangle):
    dust = np.random.default_rng(0).random((512, 512)) < 0.01  # points from near, and solid from afar
    with pytest.warns(RbfisWarning, match="no single dimension"):
        assert estimate_dimension(dust, shape="white").curved
    with pytest.warns(RbfisWarning, match="black looks like the background"):
        estimate_dimension(np.pad(shapes.koch(300), 9), shape="black")
    smoothed = np.asarray(Image.fromarray(shapes.disc(400)).convert("L").reduce(2))
    with pytest.warns(RbfisWarning, match="those above 127.5 count as white"):
        estimate_dimension(smoothed, shape="white")
    for picture in (triangle, smoothed):
        with pytest.warns(RbfisWarning) as told:
            estimate_dimension(picture)
        assert "--shape white or black" in str(told[-1].message)


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (np.zeros((64, 64)), {}, "no sample is white"),
        (np.zeros((0, 64)), {}, "no sample is white"),
        (np.pad([[1]], 40), {}, "1 samples long, which is too small"),
        (np.eye(64), {"scales": 9}, "too small for 9 widths"),
        (np.full((64, 64), np.nan), {}, "NaN"),
        (np.ones((64, 64, 3)), {}, "one or two axes"),
        (np.eye(64), {"shape": "red"}, "white or black"),
        (np.eye(64), {"method": "strided"}, "by counting boxes"),
    ],
)
def test_refusals(samples, options, cause):
    with pytest.raises(RbfisError, match=cause):
        estimate_dimension(samples, **{"shape": "white"} | options)


def test_the_command(rbfis, triangle):
    Image.fromarray(~triangle).save("ink.png")
    clear = np.zeros((*triangle.shape, 4), np.uint8)  # black all over, but for its alpha
    clear[triangle, 3] = 255
    Image.fromarray(clear).save("clear.png")
    for name in ("ink.png", "clear.png"):
        found = rbfis(f"dimension {name} --shape black --json")
        assert found["dimension"] == estimate_dimension(triangle, shape="white").dimension
        assert (found["shape"], found["samples"], rbfis.notices) == ("black", [400, 400], "")
    assert "the black shape" in rbfis("dimension ink.png --shape black --plot fit.svg")
    assert "boxes with any black" in Path("fit.svg").read_text()
    rbfis("dimension ink.png")
    assert "ink.png: the picture is black and white" in rbfis.notices and "--shape" in rbfis.notices


@pytest.mark.parametrize(("shape", "ink"), [("black", 0), ("white", 1023)])
def test_a_ten_bit_picture_is_opaque_and_white_at_its_maxval(rbfis, triangle, shape, ink):
    samples = np.full((*triangle.shape, 2), 1023, np.uint16)
    samples[..., 0] = np.where(triangle, ink, 1023 - ink)
    samples[:200, :, 1] = 1023 * triangle[:200]  # in this half the background is transparent
    Path("deep.pam").write_bytes(picture_bytes(Picture(samples).described(maxval=1023), ".pam"))
    found = rbfis(f"dimension deep.pam --shape {shape} --json")
    assert found["dimension"] == estimate_dimension(triangle, shape="white").dimension
    assert rbfis.notices == ""
