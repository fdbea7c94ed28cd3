"""`rbfis explain`."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

import rbfis_codec as rc
from rbfis_codec.analysis.explanation import take_apart
from rbfis_codec.analysis.sheet import sheet


def test_the_sheet_gets_a_default_name_that_replaces_nothing(rbfis, coded):
    Path("$_{$.rfi").write_bytes(coded)
    ended = rbfis("explain", "$_{$.rfi")
    assert (ended.status, ended.err, Image.open("$_{$-maps.png").format) == (0, "", "PNG")
    assert "--force" in rbfis("explain", "$_{$.rfi").refusal()


def test_the_animation_runs_from_blank_to_the_attractor(rbfis, coded):
    Path("a.rfi").write_bytes(coded)
    assert rbfis("explain", "a.rfi", "-o", "a.GIF").status == 0
    frames = [
        np.asarray(frame.convert("L"))[:192:2, ::2] for frame in ImageSequence.Iterator(Image.open("a.GIF"))
    ]
    assert np.ptp(frames[0]) == 0 and 3 < len(frames) < 50
    assert np.array_equal(frames[2], rc.decode(coded, iterations=2).clip(1))
    assert np.array_equal(frames[-1], rc.decode(coded, smooth=False).clip(1))


@pytest.mark.parametrize("method", ["fractal", "hybrid", "paper"])
def test_the_sheet_draws_the_maps_that_the_file_holds(colour, method):
    data = rc.encode(colour, method=method, quality=40)
    maps = rc.read_maps(data)
    luma = maps[maps["plane"] == 0]
    quadtree, _, arrows, *_, bits = sheet(take_apart(data), "a.rfi").axes
    assert len(quadtree.collections[0].get_paths()) == len(luma)
    squares = {(*patch.get_xy(), patch.get_width()) for patch in arrows.patches if hasattr(patch, "get_xy")}
    mapped = luma[luma["s"] != 0]
    held = {*mapped[["x", "y", "size"]].tolist(), *mapped[["domain_x", "domain_y", "domain_size"]].tolist()}
    assert squares and squares <= held
    assert sum(bar.get_width() for bar in bits.patches) == pytest.approx(8 * len(data))


def test_a_large_picture_is_shown_by_one_tile(photo):
    data = rc.encode(np.tile(photo[:32], (1, 9)), quality=30)
    found = take_apart(data, at=(1100, 5))
    left, top = found.corner
    assert left > 0 and found.focus == (1100 - left, 5 - top)
    assert np.array_equal(found.frames[max(found.frames)][..., 0], rc.decode(data, smooth=False)[:, left:])


def test_a_file_with_no_domains_has_a_sheet_too(rbfis):
    Path("dot.rfi").write_bytes(rc.encode(np.full((1, 1, 2), 0.5, np.float32)))
    ended = rbfis("explain", "dot.rfi", "-o", "dot.pdf")
    assert (ended.status, ended.err, Path("dot.pdf").read_bytes()[:4]) == (0, "", b"%PDF")


@pytest.mark.parametrize(
    ("hole", "options"), [(np.nan, {}), (-9999, {"nodata": -9999}), (np.nan, {"max_error": 0})]
)
def test_holes_and_bands_leave_the_first_band_its_contrast(rbfis, photo, hole, options):
    bands = np.dstack([photo * np.float32(gain) for gain in range(1, 6)])
    bands[:20, :30] = hole
    Path("a.rfi").write_bytes(data := rc.encode(bands, **options))
    assert np.abs(take_apart(data).picture[20:, :, 0].astype(int) - photo[20:]).mean() < 8
    assert rbfis("explain", "a.rfi")[::2] == rbfis("explain", "a.rfi", "-o", "a.gif")[::2] == (0, "")
