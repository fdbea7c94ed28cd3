"""A multi-page TIFF, through an .rfi file and back."""

import io
import tracemalloc

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

import rbfis_codec as rc
import rbfis_codec.pillow_plugin
from rbfis_codec import api
from rbfis_codec.api.pages import output
from tests.pictures.files import SRGB, assert_same, noise, tiff_file, tiff_of_pages
from tests.samples import colour, grey, hills, psnr, terrain

MIXED = [grey(40, 50), colour(30, 20), terrain("uint16", 100, 9000), hills(20, 24)]


@pytest.fixture
def encoded(tmp_path):
    def encode(tiff, **options):
        (tmp_path / "in.tif").write_bytes(tiff)
        rc.encode_file(tmp_path / "in.tif", tmp_path / "in.rfi", **options)
        return (tmp_path / "in.rfi").read_bytes()

    return encode


@pytest.fixture
def decoded(tmp_path):
    def decode(data, suffix=".tif", **options):
        (tmp_path / "out.rfi").write_bytes(data)
        rc.decode_file(tmp_path / "out.rfi", tmp_path / f"out{suffix}", **options)
        return io.BytesIO((tmp_path / f"out{suffix}").read_bytes())

    return decode


@pytest.fixture
def mixed(encoded):
    return encoded(tiff_of_pages(*MIXED), max_error=0, strict=True)


def test_the_qualities_that_only_measure_a_page_give_no_notice(encoded):
    """Linear light gets one under a quality, but not under a size."""
    linear = imagecodecs.cms_profile("gray", whitepoint=[0.3127, 0.329, 1], gamma=1.0)
    page = grey(40, 50), {"iccprofile": linear}
    with pytest.raises(rc.RbfisError, match="linear light"):
        encoded(tiff_of_pages(page, page), quality=50, strict=True)
    assert len(encoded(tiff_of_pages(page, page), size=1500, strict=True)) <= 1500


def test_pages_of_every_size_and_type_come_back(mixed, decoded):
    assert_same(rc.decode(mixed), MIXED[0])
    with tifffile.TiffFile(decoded(mixed, strict=True)) as tiff:
        for number, (page, want) in enumerate(zip(tiff.pages, MIXED, strict=True)):
            assert_same(page.asarray(), want)
            assert_same(rc.decode(mixed, page=number), want)


@pytest.mark.parametrize("page", [4, -1, 1.5, "1", True])
def test_a_wrong_page_is_refused(mixed, page):
    for call in (rc.decode, rc.info):
        with pytest.raises(rc.RbfisError, match="page"):
            call(mixed, page=page)


def test_info_knows_every_page(mixed):
    facts = rc.info(mixed)
    assert (facts["pages"], facts["width"], facts["bytes"], facts["lossless"]) == (4, 50, len(mixed), True)
    assert facts["bpp"] == 8 * len(mixed) / sum(page.shape[0] * page.shape[1] for page in MIXED)
    assert [(it["height"], it["dtype"]) for it in facts["each_page"]] == [(len(it), it.dtype) for it in MIXED]
    assert rc.info(mixed, page=2)["range"] == [100, 9000]
    budget = api.bit_budget(mixed)
    assert sum(budget.values()) == pytest.approx(8 * len(mixed)) and budget["container"] < 8 * 60


def test_one_lossy_page_makes_the_file_lossy(encoded):
    facts = rc.info(encoded(tiff_of_pages(np.zeros((9, 9), np.uint8), grey()), quality=30))
    assert facts["each_page"][0]["lossless"]
    assert (facts["lossless"], facts["max_error"]) == (False, None)


def test_a_format_of_one_page_gets_the_first_or_the_chosen_one(mixed, decoded):
    with pytest.warns(rc.RbfisWarning, match="only the first of 4 pages"):
        assert_same(np.asarray(Image.open(decoded(mixed, ".png"))), MIXED[0])
    assert_same(np.asarray(Image.open(decoded(mixed, ".png", page=1, strict=True))), MIXED[1])
    assert_same(tifffile.imread(decoded(mixed, page=0, strict=True)), MIXED[0])


def test_one_page_can_be_encoded_alone(encoded):
    assert encoded(tiff_of_pages(*MIXED), page=1, strict=True) == rc.encode(MIXED[1])


def test_each_page_keeps_its_own_metadata_and_mask(encoded, decoded):
    valid = noise(top=1) > 0
    artist = {"extratags": [(315, "s", 0, "Second")], "iccprofile": SRGB, "resolution": (300, 300)}
    mask = (valid, {"subfiletype": 4, "photometric": "mask"})
    tiff = tiff_of_pages(
        (noise(), {"description": "First"}),
        mask,
        (colour(9, 9), artist),
        (noise() > 99, {"photometric": "minisblack"}),
    )
    data = encoded(tiff, max_error=0, strict=True)
    with tifffile.TiffFile(decoded(data, strict=True)) as back:
        first, its_mask, second, third = back.pages
        assert first.description == "First" and np.array_equal(its_mask.asarray(), valid)
        assert (second.tags["Artist"].value, second.iccprofile, second.resolution) == (
            "Second",
            SRGB,
            (300, 300),
        )
        assert np.array_equal(third.asarray(), noise() > 99) and third.bitspersample == 1


@pytest.mark.parametrize("imagej", [False, True])
def test_a_microscopes_stack_keeps_its_axes(encoded, decoded, imagej):
    stack = noise("uint16", size=(60, 14)).reshape(2, 3, 10, 14)
    facts = {"axes": "TZYX"} | ({"unit": "um", "spacing": 0.5} if imagej else {})
    tiff = tiff_file(stack, imagej=imagej, metadata=facts, resolution=(4, 4), photometric="minisblack")
    data = encoded(tiff, max_error=0, strict=True)
    with tifffile.TiffFile(decoded(data, strict=True, region=(2, 1, 8, 7))) as back:
        assert back.series[0].axes == "TZYX"
        assert_same(back.asarray(), stack[..., 1:8, 2:10])
        assert not imagej or back.imagej_metadata["spacing"] == 0.5
    assert_same(tifffile.imread(decoded(data, page=0)), stack[0, 0])
    assert not imagej or rc.info(data, page=5)["pixel_size"] == {"width": 0.25, "height": 0.25, "unit": "um"}


@pytest.mark.parametrize("size", [900, 2500, 7000])
def test_a_size_covers_the_whole_file_and_is_shared_by_need(encoded, size):
    pages = [grey(), np.full((96, 128), 200, np.uint8), colour()[..., 1], grey(32, 32)]
    data = encoded(tiff_of_pages(*pages), size=size)
    assert 0.95 * size <= len(data) <= size
    assert abs(psnr(pages[0], rc.decode(data)) - psnr(pages[2], rc.decode(data, page=2))) < 4


def test_the_ends_of_the_sizes(encoded):
    tiff = tiff_of_pages(grey(40, 40), colour(30, 30), grey(9, 70))
    exact = encoded(tiff, max_error=0)
    assert encoded(tiff, size=len(exact)) == exact
    assert len(encoded(tiff, size=len(exact) - 1)) < len(exact)
    with pytest.raises(rc.RbfisError, match="3 pages do not fit in 20 bytes") as refusal:
        encoded(tiff, size=20)
    smallest = int(str(refusal.value).split()[-2])
    assert len(encoded(tiff, size=smallest)) == smallest
    assert 1.8 < rc.info(encoded(tiff, bpp=2))["bpp"] <= 2


def test_the_limit_counts_the_pages_that_a_call_touches(mixed, decoded):
    areas = [page.shape[0] * page.shape[1] for page in MIXED]
    assert_same(rc.decode(mixed, page=1, max_pixels=areas[1]), MIXED[1])
    decoded(mixed, max_pixels=sum(areas))
    for options in ({}, {"region": (0, 0, 2, 2)}, {"scale": 0.5}):
        with pytest.raises(rc.RbfisError, match=r"4 pages .* past the limit"):
            decoded(mixed, max_pixels=sum(areas) - 1, **options)
    with pytest.raises(rc.RbfisError, match=r"4 pages .* past the limit"):
        decoded(mixed, max_pixels=sum(areas), scale=2)
    with pytest.raises(rc.RbfisError, match=r"page 1: the region .* sticks out"):
        decoded(mixed, region=(0, 0, 40, 9))


def test_the_bytes_do_not_depend_on_the_threads_and_progress_only_rises(encoded):
    tiff = tiff_of_pages(*MIXED)
    for target in ({}, {"size": 1500}):
        alone, threaded = [], []
        data = encoded(tiff, threads=1, progress=alone.append, **target)
        assert encoded(tiff, threads=3, progress=threaded.append, **target) == data
        for seen in (alone, threaded):
            assert seen == sorted(seen) and (seen[0], seen[-1]) == (0, 1)
        assert len(set(alone)) > 3  # threads are looked at by the clock, so their steps cannot be counted


def test_a_notice_is_given_once_for_all_pages(encoded):
    with pytest.warns(rc.RbfisWarning) as notices:
        encoded(tiff_file(np.stack([noise("int8")] * 5)), threads=2)
    assert len(notices) == 1


def test_memory_follows_a_few_pages(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_IN_MEMORY", 1 << 14)
    monkeypatch.setattr(output, "_BLOCK_BYTES", 1 << 14)
    monkeypatch.setattr("rbfis_codec.container.spans.BLOCK_BYTES", 1 << 14)
    page = noise("uint16", size=(128, 128))

    def peak(count):
        tifffile.imwrite(tmp_path / "a.tif", np.stack([page] * count), photometric="minisblack")
        tracemalloc.start()
        try:
            rc.encode_file(tmp_path / "a.tif", tmp_path / "a.rfi", max_error=0, threads=1)
            rc.decode_file(tmp_path / "a.rfi", tmp_path / "b.tif", threads=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)  # loads the libraries
    assert peak(44) - peak(4) < 12 * page.nbytes


def test_pillow_seeks_through_the_pages(mixed):
    with Image.open(io.BytesIO(mixed)) as image:
        assert (image.n_frames, image.is_animated) == (4, True)
        for frame, want in zip(ImageSequence.Iterator(image), MIXED, strict=True):
            assert_same(np.asarray(frame), want)
        image.seek(1)
        image.seek(2)
        with pytest.raises(EOFError):
            image.seek(4)
        assert image.tell() == 2
        assert_same(np.asarray(image), MIXED[2])
