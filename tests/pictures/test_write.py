import io
import itertools

import numpy as np
import pytest
from PIL import Image

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture, default_suffix, picture_bytes, read_picture
from tests.pictures.files import SRGB, assert_reads, assert_same, exif_block, noise, pillow_file, ramp

KINDS = list(itertools.product(["uint8", "uint16", "int16", "float32"], [1, 2, 3, 4]))
HOLDS = {  # how many of KINDS
    **{".png": 8, ".TIF": 16, ".npy": 16, ".pgm": 2, ".ppm": 4, ".pam": 8, ".pfm": 2},
    **{".jp2": 8, ".j2k": 8, ".bmp": 2, ".tga": 4},
}
EVERYTHING = Metadata(SRGB, exif_block(), (300, 150))


@pytest.mark.parametrize("suffix", HOLDS)
@pytest.mark.parametrize("size", [(1, 1), (3, 4), (40, 33)])
def test_samples_come_back_exactly_or_a_better_format_is_named(suffix, size):
    held = 0
    for dtype, channels in KINDS:
        picture = Picture(noise(dtype, channels, size))
        try:
            data = picture_bytes(picture, suffix)
            held += 1
        except RbfisError as refusal:
            better = default_suffix(dtype, channels)
            assert f"samples; use {better}" in str(refusal)
            data = picture_bytes(picture, better)
        assert_reads(data, picture.samples)
    assert held == HOLDS[suffix]


@pytest.mark.parametrize(
    ("suffix", "mode", "slack"),
    [
        (".jpg", "L", 3),
        (".jpeg", "RGB", 4),
        (".gif", "L", 0),
        *itertools.product([".webp"], ["L", "LA", "RGBA"], [0]),
    ]
    + [(".avif", mode, 6) for mode in ("L", "LA", "RGB", "RGBA")],
)
def test_pillow_reads_the_other_formats(suffix, mode, slack):
    samples = ramp(len(mode))
    image = Image.open(io.BytesIO(picture_bytes(Picture(samples), suffix)))
    assert_same(np.asarray(image.convert(mode)), samples, slack)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".webp", ".avif"])
def test_metadata_is_there_for_other_programs(suffix):
    metadata = Metadata(SRGB, exif_block()) if suffix in (".webp", ".avif") else EVERYTHING
    image = Image.open(io.BytesIO(picture_bytes(Picture(ramp(), metadata), suffix)))
    exif = image.getexif()
    assert (exif[271], exif.get_ifd(34665)[36867], exif.get_ifd(34853)[1]) == (
        "Camera maker",
        "2001:02:03 04:05:06",
        "N",
    )
    assert image.info["icc_profile"] == SRGB
    assert image.info.get("dpi") == pytest.approx(metadata.dpi, abs=0.02)
    assert_same(np.asarray(image), ramp(), 6)


@pytest.mark.parametrize(("dtype", "channels"), KINDS)
def test_metadata_survives_with_every_kind_of_sample(dtype, channels):
    samples = noise(dtype, channels, (300, 300))  # several strips of a deep TIFF
    for suffix in {".tif", default_suffix(dtype, channels)}:
        metadata = assert_reads(picture_bytes(Picture(samples, EVERYTHING), suffix), samples)
        assert (metadata.icc_profile, metadata.dpi) == (SRGB, (300, 150))
        assert b"2001:02:03" in metadata.exif


@pytest.mark.parametrize(
    ("suffix", "samples", "metadata", "lost"),
    [
        (".bmp", ramp(), EVERYTHING, "the ICC profile, EXIF$"),
        (".webp", ramp(), EVERYTHING, "dpi$"),
        (".npy", ramp(), EVERYTHING, "the ICC profile, EXIF, dpi$"),
        (".tif", noise("uint16", top=1023), Metadata(maxval=1023), "maxval of 1023"),
        (".jpg", ramp(), Metadata(exif=exif_block() + bytes(70000)), "EXIF"),
        (".tif", ramp(), Metadata(exif=b"junk"), "EXIF"),
        (".avif", ramp(), Metadata(exif=b"junk"), "EXIF"),
        (".webp", ramp(1), Metadata(SRGB.replace(b"RGB ", b"GRAY")), "grey ICC profile"),
    ],
)
def test_what_a_format_cannot_hold_is_reported(suffix, samples, metadata, lost):
    with pytest.warns(RbfisWarning, match=f"left out of .*{lost}"):
        data = picture_bytes(Picture(samples, metadata), suffix)
    assert read_picture(data).samples.shape[:2] == samples.shape[:2]


def test_samples_never_pass_the_maxval():
    data = picture_bytes(Picture(np.uint16([[5, 1030]]), Metadata(maxval=1023)), ".pgm")
    assert data == b"P5\n2 1\n1023\n\0\5\3\xff"


def test_a_single_channel_axis_is_grey():
    assert_reads(picture_bytes(Picture(noise()[..., None]), ".png"), noise())
    assert_reads(picture_bytes(Picture(noise()[..., None]), ".npy"), noise()[..., None])


@pytest.mark.parametrize(
    ("suffix", "samples", "cause"),
    [
        (".xyz", ramp(), "'.xyz' files cannot be written; use one of .png"),
        ("", ramp(), "no suffix"),
        (".jpg", ramp(4), "JPEG cannot hold uint8 RGBA samples; use .png"),
        (".pbm", ramp(1), "use .pgm"),
        (".webp", noise(size=(1, 16384)), "16,383 pixels a side"),
    ],
)
def test_refusals(suffix, samples, cause):
    with pytest.raises(RbfisError, match=cause):
        picture_bytes(Picture(samples), suffix)


@pytest.mark.parametrize("source", ["TIFF", "PNG", "BMP", "PPM"])
@pytest.mark.parametrize("suffix", [".tif", ".png", ".bmp"])
def test_one_bit_comes_back_as_one_bit_while_it_is_black_and_white(source, suffix):
    bits = noise(top=1) > 0
    picture = read_picture(pillow_file(bits, source))
    image = Image.open(io.BytesIO(picture_bytes(picture, suffix)))
    assert image.mode == "1" and np.array_equal(image, bits)
    picture.samples[0, 0] = 9
    assert_reads(picture_bytes(picture, suffix), picture.samples)
