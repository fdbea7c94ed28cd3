"""Which files get a preview, and which decodes use it."""

import dataclasses
import functools
import io
import logging

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
import rbfis_codec.pillow_plugin
from rbfis_codec import api, container
from rbfis_codec.encoder import previews
from rbfis_codec.metadata import Metadata, Text
from rbfis_codec.pictures import Picture
from tests.browser import kinds
from tests.metadata.examples import UTM
from tests.samples import colour, grey, hills, photo, psnr

GREEN = (0, 255, 0)


def preview_of(data):
    return container.read(data, None).preview


def without_preview(data):
    return container.write(dataclasses.replace(container.read(data, None), preview=None))


def with_green_preview(samples, shape):
    """A decode's colour tells whether it has used the preview."""
    preview = rc.encode(np.full((*shape, 3), GREEN, np.uint8))
    return container.with_preview(rc.encode(samples), preview)


def is_green(samples):
    return (np.abs(np.asarray(samples).astype(int) - GREEN) <= 1).all()


@functools.cache
def long_strip():
    """Its detail is too fine for a preview, which is therefore cheap."""
    return np.random.default_rng(0).normal(128, 20, (32, 4096)).astype(np.uint8)


@pytest.mark.parametrize("options", [{}, {"max_error": 0}, {"psnr": 35}, {"method": "paper"}])
def test_a_preview_has_the_longer_side_asked_for_and_changes_nothing_else(options):
    data = rc.encode(colour(), preview=24, **options)
    assert without_preview(data) == rc.encode(colour(), **options)
    assert rc.info(data)["preview"] == {"width": 24, "height": 20, "bytes": len(preview_of(data))}
    assert psnr(rc.decode(data, width=24, preview=False), rc.decode(data, width=24)) > 27
    budget = api.bit_budget(data)
    assert budget["preview"] == 8 * (len(data) - len(without_preview(data)))
    assert sum(budget.values()) == pytest.approx(8 * len(data))


def test_a_picture_that_is_no_larger_gets_none():
    assert rc.info(rc.encode(colour(), preview=96))["preview"] is None


@pytest.mark.parametrize("value", [0, -1, 2.5, "yes"])
def test_a_bad_side_is_refused(value):
    with pytest.raises(rc.RbfisError, match="preview must be"):
        rc.encode(grey(), preview=value)


def test_by_default_a_large_picture_at_a_quality_gets_one(caplog):
    with caplog.at_level(logging.INFO, "rbfis_codec.encoder"):
        data = rc.encode(long_strip(), effort=1)
    assert "a preview of 512 x 4" in caplog.text
    assert data == rc.encode(long_strip(), effort=1, preview=True)
    assert len(data) <= 1.03 * len(without_preview(data))
    for options in ({"preview": False}, {"tune": "psnr"}, {"max_error": 4}, {"bpp": 1, "tune": "visual"}):
        assert preview_of(rc.encode(long_strip(), effort=1, **options)) is None


def test_by_default_none_is_kept_that_adds_over_three_per_cent(monkeypatch):
    samples = np.tile(photo()[200:264], 4)
    assert len(rc.encode(samples, effort=1, preview=512)) > 1.03 * len(data := rc.encode(samples, effort=1))
    monkeypatch.setattr(previews, "_OPTIMISM", 0)  # now only the real size can tell
    assert rc.encode(samples, effort=1) == data and preview_of(data) is None


def test_a_hopeless_preview_is_not_even_made(monkeypatch):
    monkeypatch.delattr(previews, "shrunk")
    blocks = np.kron(long_strip()[:8, :256], np.ones((8, 8), np.uint8))
    assert preview_of(rc.encode(blocks, effort=1)) is None


def test_a_size_counts_the_preview():
    for size in (2000, 500):
        data = rc.encode(colour(), size=size, preview=48)
        assert 0.9 * size < len(data) <= size and len(preview_of(data)) <= size / 4
    with pytest.raises(rc.RbfisError, match="its preview do not fit in 20 bytes") as refusal:
        rc.encode(colour(), size=20, preview=48)
    smallest = refusal.value.smallest
    assert len(rc.encode(colour(), size=smallest, preview=48)) == smallest
    with pytest.raises(rc.RbfisError, match="do not fit"):
        rc.encode(colour(), size=smallest - 1, preview=48)


def test_it_repeats_only_the_metadata_that_decides_its_look():
    for profile, is_kept in ((kinds.swapped_profile(), True), (kinds.srgb_profile(), False)):
        metadata = Metadata(icc_profile=profile, dpi=(300, 300), text=(Text("Title", "private"),))
        data = api.encode_picture(Picture(colour(), metadata), preview=48).data
        own = api.decode_picture(preview_of(data)).metadata
        assert own == Metadata(icc_profile=profile if is_kept else None)
        assert api.decode_picture(data, width=48).metadata == dataclasses.replace(metadata, dpi=(150, 150))


def test_alpha_holes_masks_and_the_shape_are_the_pictures():
    heights = hills()
    heights[20:50, 30:70] = np.nan
    rgba = np.dstack([colour(), grey(80, 96) // 128 * 255])
    indices = grey() // 128
    palette = ((0, 0, 0), (9, 200, 9))
    for picture in (
        Picture(heights, Metadata(geo=UTM, nodata=np.nan)),
        Picture(rgba),
        Picture(grey()[..., None], mask=grey() > 30),
        Picture(np.uint8(palette)[indices], Metadata(palette=palette), indices=indices),
    ):
        data = api.encode_picture(picture, max_error=0, preview=32).data
        quick, slow = (api.decode_picture(data, width=32, preview=use) for use in (True, False))
        assert quick.samples.shape == slow.samples.shape and quick.indices is None
        assert repr(quick.metadata) == repr(slow.metadata) and np.array_equal(quick.mask, slow.mask)
        assert np.array_equal(np.isnan(quick.samples), np.isnan(slow.samples))
        if picture.channels.alpha:
            assert np.array_equal(quick.samples[..., 3], slow.samples[..., 3])


def test_which_decodes_use_it():
    data = with_green_preview(colour(), (20, 24))
    for options in ({"width": 24}, {"scale": 0.1}, {"width": 1}, {"scale": 0.25, "region": (8, 8, 40, 40)}):
        assert is_green(rc.decode(data, **options))
        assert rc.decode(data, **options).shape == rc.decode(data, preview=False, **options).shape
    for options in ({"width": 25}, {"width": 24, "smooth": False}, {"width": 24, "iterations": 9}, {}):
        assert np.array_equal(rc.decode(data, **options), rc.decode(without_preview(data), **options))
    assert not is_green(rc.decode(with_green_preview(colour(), (80, 96))))


def test_its_own_width_uses_it_although_rounding_has_made_it_a_row_short():
    data = with_green_preview(grey(96, 70)[..., None].repeat(3, 2), (20, 15))
    assert rc.decode(data, width=15).shape == (21, 15, 3) and is_green(rc.decode(data, width=15))


def test_an_invalid_preview_is_refused_only_where_it_is_needed():
    data = container.with_preview(plain := rc.encode(colour()), rc.encode(colour(81, 96)))
    for needs_it in (rc.info, functools.partial(rc.decode, scale=0.5)):
        with pytest.raises(rc.RbfisError, match="its preview is larger than its picture"):
            needs_it(data)
    for options in ({}, {"scale": 1.5}, {"scale": 0.5, "preview": False}):
        assert np.array_equal(rc.decode(data, **options), rc.decode(plain, **options))
    assert np.array_equal(Image.open(io.BytesIO(data)), rc.decode(plain))


@pytest.mark.parametrize("box", [(48, 48), (24, 24), (48, 900), (900, 40), (1, 1), (49, 49)])
def test_pillows_thumbnail_uses_it_if_it_is_large_enough(box):
    image = Image.open(io.BytesIO(with_green_preview(colour(), (40, 48))))
    image.thumbnail(box)
    expected = Image.fromarray(colour())
    expected.thumbnail(box)
    assert image.size == expected.size
    assert is_green(image) == (image.width <= 48)


def test_pillows_draft_gives_any_smaller_size():
    image = Image.open(io.BytesIO(rc.encode(colour())))
    image.draft(None, (3, 2))
    assert np.asarray(image).shape == (3, 3, 3)
