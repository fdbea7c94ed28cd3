"""`background`, an opaque alpha that is dropped, and the quality of JPEG and AVIF files."""

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture
from tests.browser import kinds
from tests.samples import colour, grey, psnr, worst

RGBA = np.dstack([colour(), grey(80, 96)])


def exact(samples, **metadata):
    return api.encode_picture(Picture(samples, Metadata(**metadata)), max_error=0).data


@pytest.fixture
def convert(tmp_path):
    def convert(samples, name, **options):
        (tmp_path / "in.rfi").write_bytes(exact(samples))
        rc.decode_file(tmp_path / "in.rfi", tmp_path / name, strict=True, **options)
        return tmp_path / name

    return convert


@pytest.mark.parametrize("background", ["orange", "#ffa500", "255,165,0", (255, 165, 0), "#ffa500ff"])
def test_the_mix_is_pillows(background):
    expected = Image.alpha_composite(Image.new("RGBA", (96, 80), "orange"), Image.fromarray(RGBA))
    assert worst(np.asarray(expected)[..., :3], rc.decode(exact(RGBA), background=background)) <= 1


@pytest.mark.parametrize("background", ["whit", "#fff0", (1, 2), (0, 0, 256), (0.5, 0, 0), 7, "1,2,3,4"])
def test_what_is_no_opaque_colour_is_refused(background):
    with pytest.raises(rc.RbfisError, match="background must be an opaque colour"):
        rc.decode(exact(RGBA), background=background)


def test_white_follows_the_samples():
    eight_bits = rc.decode(exact(RGBA), background="white")
    for white, samples, metadata in (
        (65535, RGBA * np.uint16(257), {}),
        (1020, RGBA * np.uint16(4), {"maxval": 1020}),
        (1, RGBA / np.float32(255), {}),
    ):
        flat = rc.decode(exact(samples, **metadata), background="white")
        assert flat.dtype == samples.dtype and worst(eight_bits, flat * (255 / white)) < 0.7
    assert worst(eight_bits, rc.decode(exact(RGBA * np.uint16(257)), background="white", depth=8)) <= 1


def test_grey_stays_grey_unless_the_background_has_a_colour():
    data = exact(np.uint8([[[9, 0], [9, 255]]]), icc_profile=kinds.linear_grey_profile())
    assert rc.decode(data, background="white", strict=True).tolist() == [[255, 9]]
    with pytest.warns(rc.RbfisWarning, match="ICC profile"):
        assert rc.decode(data, background="red").tolist() == [[[255, 0, 0], [9, 9, 9]]]


def test_only_a_visible_hole_stays_one():
    samples = np.float32([[[np.nan, 0], [np.nan, 0.5], [0.5, 0.5]]])
    assert np.array_equal(rc.decode(exact(samples), background="white"), [[1, np.nan, 0.75]], equal_nan=True)


def test_without_alpha_nothing_changes_and_data_is_refused():
    assert np.array_equal(rc.decode(exact(grey()), background="red"), grey())
    with pytest.raises(rc.RbfisError, match="int16 RGBA samples have no colours"):
        rc.decode(exact(RGBA.astype(np.int16)), background="white")


@pytest.mark.parametrize("name", ["out.bmp", "out.ppm", "out.jpg"])
def test_a_format_without_alpha_takes_an_opaque_or_flattened_picture(convert, name, tmp_path):
    with pytest.raises(rc.RbfisError, match="--background white"):
        convert(RGBA, name)
    assert not (tmp_path / name).exists()
    opaque = np.dstack([colour(), np.full((80, 96), 255, np.uint8)])
    assert psnr(colour(), np.asarray(Image.open(convert(opaque, name)))) > 38
    assert Image.open(convert(RGBA, name, background="white")).mode == "RGB"
    assert Image.open(convert(opaque, "out.png")).mode == "RGBA"


@pytest.mark.parametrize("name", ["out.jpg", "out.avif"])
def test_a_lower_quality_gives_a_smaller_file(convert, name):
    sizes = [convert(colour(), name, quality=quality).stat().st_size for quality in (0, 50, None, 100)]
    assert sizes == sorted(set(sizes))


def test_a_quality_is_refused_where_it_means_nothing(convert):
    with pytest.raises(rc.RbfisError, match="PNG is written without loss"):
        convert(colour(), "out.png", quality=50)
    with pytest.raises(rc.RbfisError, match="quality must be a whole number from 0 to 100"):
        convert(colour(), "out.jpg", quality=101)
    with pytest.raises(rc.RbfisError, match="no option 'quality'"):
        rc.decode(exact(grey()), quality=50)
