"""`fit` shrinks a picture before it is encoded, as `decode` would afterwards."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture
from tests.metadata.examples import UTM
from tests.samples import colour, grey, hills, psnr


def with_holes(value):
    heights = hills()
    heights[20:50, 30:70] = value
    return heights


HIDDEN_RED = np.where(np.arange(96)[:, None] < 47, (0, 0, 200, 255), (255, 0, 0, 0)).astype(np.uint8)
CUT_OUT = np.tile(HIDDEN_RED, (80, 1, 1))
PICTURES = {
    "colour": Picture(colour(), Metadata(dpi=(300, 300))),
    "alpha": Picture(CUT_OUT),
    "NaN": Picture(with_holes(np.nan), Metadata(geo=UTM)),
    "no-data": Picture(with_holes(-9999).astype(np.int16), Metadata(nodata=-9999)),
    "fill value": Picture(with_holes(-9999)),
    "mask": Picture(grey(), mask=grey() > 30),
    "lone axis": Picture(grey()[..., None]),
}


@pytest.mark.parametrize(
    ("box", "shape"),
    [
        ((48, 999), (40, 48)),
        ((999, 20), (20, 24)),
        ((1, 1), (1, 1)),
        ((96, 80), (80, 96)),
        ((500, 500), (80, 96)),
    ],
)
def test_it_fits_the_box_and_never_grows(box, shape):
    assert rc.decode(rc.encode(colour(), fit=box)).shape == (*shape, 3)


def test_a_picture_that_fits_gives_the_same_file():
    assert rc.encode(colour(), fit=(10**400, 80)) == rc.encode(colour())


@pytest.mark.parametrize("width", [32, 8])
@pytest.mark.parametrize("name", PICTURES)
def test_it_is_what_the_decoder_gives_at_that_size(name, width):
    picture = PICTURES[name]
    expected = api.decode_picture(api.encode_picture(picture, max_error=0).data, width=width)
    got = api.decode_picture(api.encode_picture(picture, fit=(width, 999), psnr=200).data)
    assert got.samples.shape == expected.samples.shape
    valid = ... if got.mask is None else got.mask
    assert np.allclose(got.samples[valid], expected.samples[valid], atol=0.01, equal_nan=True)
    assert got.metadata == expected.metadata and np.array_equal(got.mask, expected.mask)


def test_hidden_colour_counts_only_if_it_is_kept():
    plain, kept = (
        rc.decode(rc.encode(CUT_OUT, fit=(24, 24), psnr=200, keep_invisible=keep)) for keep in (False, True)
    )
    assert np.array_equal(plain[..., 3], kept[..., 3])
    seam = plain[0, 11]
    assert 0 < seam[3] < 255 and seam[:3].tolist() == [0, 0, 200]
    assert kept[0, 11, 0] > 40 and kept[0, -1].tolist() == [255, 0, 0, 0]


def test_a_float_alpha_is_rounded_so_that_it_stays_cheap():
    samples = np.dstack([grey(), grey()[::-1]]) / np.float32(255)
    expected = rc.decode(rc.encode(samples, lossless=True), width=50)[..., 1]
    data = rc.encode(samples, fit=(50, 50))
    assert np.abs(rc.decode(data)[..., 1] - expected).max() < 2e-4
    assert len(data) < 2 * expected.size


def test_the_sizes_in_exif_follow_and_a_palette_goes():
    exif = Image.Exif()
    exif[0x8769] = {0xA002: 96, 0xA003: 80}
    file = io.BytesIO()
    Image.fromarray(colour()).quantize(16).save(file, "PNG", exif=exif)
    picture = api.decode_picture(rc.encode(Image.open(file), fit=(48, 48), quality=100, strict=True))
    exif = Image.Exif()
    exif.load(picture.metadata.exif)
    assert [exif.get_ifd(0x8769)[tag] for tag in (0xA002, 0xA003)] == [48, 40]
    assert picture.indices is None
    assert psnr(np.asarray(Image.open(file).convert("RGB").reduce(2)), picture.samples) > 30


def test_strict_refuses_only_what_was_not_asked_for():
    indices = grey() // 128
    palette = ((0, 0, 0), (9, 200, 9))
    classes = Picture(np.uint8(palette)[indices], Metadata(palette=palette, geo=UTM), indices=indices)
    with pytest.raises(rc.RbfisError, match=r"class numbers.*strict"):
        api.encode_picture(classes, fit=(50, 50), strict=True)


@pytest.mark.parametrize(
    "bound", [{"max_error": 0}, {"max_error": 3}, {"rel_error": 0.1}, {"lossless": True}]
)
def test_it_is_refused_with_an_error_bound(bound):
    with pytest.raises(rc.RbfisError, match=f"fit .* {next(iter(bound))}"):
        rc.encode(grey(), fit=(500, 500), **bound)


@pytest.mark.parametrize("box", [100, "100x100", (0, 5), (1.5, 2), (1, 2, 3)])
def test_a_bad_box_is_refused(box):
    with pytest.raises(rc.RbfisError, match="fit must be a width and a height"):
        rc.encode(grey(), fit=box)


def test_each_page_is_fitted_and_a_rate_counts_the_new_pixels(tmp_path):
    with tifffile.TiffWriter(tmp_path / "in.tif") as tiff:
        for samples in (grey(), grey(30, 40)):
            tiff.write(samples)
    rc.encode_file(tmp_path / "in.tif", tmp_path / "out.rfi", fit=(64, 64), bpp=1)
    facts = rc.info((tmp_path / "out.rfi").read_bytes())
    assert [(page["width"], page["height"]) for page in facts["each_page"]] == [(64, 48), (40, 30)]
    assert 0.8 < facts["bpp"] <= 1
