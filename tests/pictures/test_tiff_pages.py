"""Which directories of a TIFF file are pages."""

import io

import numpy as np
import pytest
import tifffile

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.pictures.read_pages import open_pages
from tests.pictures.files import assert_same, noise, ramp, retagged, tiff_file, tiff_of_pages

REDUCED, PAGE, MASK = 1, 2, 4
STACK = np.stack([np.roll(noise("uint16"), shift) for shift in range(6)])


def pictures_of(data, **options):
    with open_pages(data, **options) as pages:
        return [pages.read(number) for number in range(len(pages.layouts))]


def assert_pages(data, wanted):
    pictures = pictures_of(data)
    assert len(pictures) == len(wanted)
    for picture, want in zip(pictures, wanted, strict=True):
        assert_same(picture.samples, want)
    return pictures


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bigtiff": True, "byteorder": ">", "compression": "zlib"},
        {"truncate": True},
        {"imagej": True},
        {"imagej": True, "truncate": True, "byteorder": ">"},
        {"volumetric": True, "tile": (16, 16, 16)},
    ],
    ids=str,
)
def test_every_way_to_store_a_stack(options):
    assert_pages(tiff_file(STACK, **options), STACK)


@pytest.mark.parametrize(
    "flags", [(0, 0), (PAGE, PAGE), (3, 3), (0, 3), (REDUCED, REDUCED), (0, REDUCED), (REDUCED, 0)]
)
def test_a_page_that_is_no_smaller_is_no_preview_whatever_its_flags(flags):
    assert_pages(
        tiff_of_pages(*[(STACK[n], {"subfiletype": flag}) for n, flag in enumerate(flags)]), STACK[:2]
    )


def test_a_smaller_page_of_a_document_is_kept():
    pages = [ramp(), ramp(size=(16, 24))]
    assert_pages(tiff_of_pages(*[(page, {"subfiletype": REDUCED | PAGE}) for page in pages]), pages)


def test_each_page_has_its_own_thumbnail_and_mask():
    valid, thumbnail = noise(top=1) > 0, (STACK[0, ::2, ::2], {"subfiletype": REDUCED})
    mask = (valid, {"subfiletype": MASK, "photometric": "mask"})
    first, second = assert_pages(tiff_of_pages(STACK[0], thumbnail, STACK[1], mask, thumbnail), STACK[:2])
    assert first.mask is None and np.array_equal(second.mask, valid)


def test_a_reduced_picture_of_another_shape_is_named():
    with pytest.warns(RbfisWarning, match=r"another shape \(3 x 10\)"):
        assert_pages(tiff_of_pages(STACK[0], (STACK[1, :, :3], {"subfiletype": REDUCED})), STACK[:1])


def test_the_picture_may_be_a_sub_image_of_its_thumbnail():
    thumbnail = (ramp()[::2, ::2], {"subfiletype": REDUCED, "subifds": 1})
    assert_pages(tiff_of_pages(thumbnail, ramp()), [ramp()])
    described = (thumbnail[0], thumbnail[1] | {"extratags": [(315, "s", 0, "An artist")]})
    with pytest.warns(RbfisWarning, match="the metadata that only a preview has"):
        assert_pages(tiff_of_pages(described, ramp()), [ramp()])
    with pytest.raises(RbfisError, match="camera raw"):
        pictures_of(tiff_of_pages(thumbnail, (STACK[0], {"photometric": "cfa"})))


def test_later_pages_of_ycbcr():
    pages = [ramp(), ramp()[::-1]]
    options = {"photometric": "ycbcr", "subsampling": (1, 1)}
    pictures = pictures_of(tiff_of_pages(*[(page, options) for page in pages]))
    assert_same(pictures[1].samples, pictures[0].samples[::-1])


def test_subsampled_planes_are_refused_as_such():
    planes = tiff_file(
        np.moveaxis(ramp(), 2, 0), photometric="ycbcr", planarconfig="separate", subsampling=(1, 1)
    )
    with pytest.raises(RbfisError, match="subsampled YCbCr in separate planes"):
        pictures_of(retagged(planes, YCbCrSubSampling=(2, 2)))


def test_wide_integers_get_one_type_on_all_pages():
    stack = np.stack([noise().astype(np.int32) * gain for gain in (1, -2, 1)])
    with pytest.warns(RbfisWarning, match="int32 samples are stored as int16"):
        assert_pages(tiff_file(stack, photometric="minisblack"), stack.astype(np.int16))


def test_a_file_that_ends_among_its_pages_never_passes_in_silence():
    data = tiff_of_pages(*STACK[:3])
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        last = tiff.pages[2].offset
    for damaged in (data[:last], data[: last + 30], data[:last].ljust(len(data), b"\0")):
        with pytest.warns(RbfisWarning, match="last pages may be missing"):
            assert assert_pages(damaged, STACK[:2])[0].changes
    with pytest.raises(RbfisError, match=r"^page 2: .*cut short"):
        pictures_of(data[:-20])
    with pytest.warns(RbfisWarning, match="counts 6 pages"):
        assert_pages(tiff_file(STACK, imagej=True, truncate=True)[:-20], STACK[:1])


def test_the_limit_counts_all_pages_or_the_one_that_is_chosen():
    data = tiff_file(STACK)
    assert len(pictures_of(data, max_pixels=STACK.size)) == 6
    with pytest.raises(RbfisError, match=r"6 pages of 840 pixels in all are past the limit.*Zarr"):
        pictures_of(data, max_pixels=STACK.size - 1)
    (picture,) = pictures_of(data, page=4, max_pixels=STACK[4].size)
    assert_same(picture.samples, STACK[4])
    volume = tiff_file(STACK, volumetric=True, tile=(16, 16, 16))
    with pytest.raises(RbfisError, match="2,000,000,000 pages are past the limit"):
        pictures_of(retagged(volume, ImageDepth=2 * 10**9))
    with pytest.raises(RbfisError, match="300 pages take as long as"):
        pictures_of(tiff_file(np.zeros((300, 2, 2), np.uint8), photometric="minisblack"), max_pixels=2000)
