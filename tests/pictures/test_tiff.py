import io

import numpy as np
import pytest
import tifffile
from PIL import Image

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import default_suffix, from_pil, picture_bytes, read_picture
from tests.pictures.files import SRGB, assert_reads, noise, pillow_file, ramp, retagged, tiff_file


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "float32"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("planar", [False, True])
def test_every_layout(dtype, channels, planar):
    want = noise(dtype, channels)
    planar = planar and channels > 1
    for layout in (
        {},
        {"byteorder": ">", "compression": "lzw", "predictor": True, "rowsperstrip": 3},
        {"bigtiff": True, "tile": (16, 16), "compression": "zstd"},
        {"bigtiff": True, "byteorder": ">"},
    ):
        data = tiff_file(
            np.moveaxis(want, 2, 0) if planar else want,
            photometric="rgb" if channels > 2 else "minisblack",
            planarconfig="separate" if planar else "contig" if channels > 1 else None,
            extrasamples=[2] if channels % 2 == 0 else None,
            **layout,
        )
        assert assert_reads(data, want) == Metadata()


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 12, 16])
@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
def test_grey_of_every_depth(bits, photometric):
    top = 2**bits - 1
    stored = noise("uint16" if bits > 8 else "uint8", size=(5, 16), top=top)
    rows = np.packbits((stored[..., None] >> np.arange(bits)[::-1] & 1).reshape(5, -1), axis=1)
    data = retagged(
        tiff_file(rows, photometric=photometric, byteorder=">"), ImageWidth=16, BitsPerSample=bits
    )
    want = (top - stored if photometric == "miniswhite" else stored) * (255 // top or 1)
    assert assert_reads(data, want).maxval == {1: 1, 12: 4095}.get(bits)


@pytest.mark.parametrize("compression", ["group3", "group4", "tiff_ccitt", "packbits"])
def test_faxes(compression):
    bits = noise(top=1).astype(bool)
    assert_reads(pillow_file(bits, "TIFF", compression=compression), bits * np.uint8(255))


@pytest.mark.parametrize(
    ("dtype", "stored"),
    [("int8", "int16"), ("float16", "float32"), ("float64", "float32"), ("int32", "int16")],
)
def test_other_sample_types_are_converted(dtype, stored):
    values = noise("int8").astype(dtype)
    with pytest.warns(RbfisWarning, match=f"{dtype} samples are stored as {stored}"):
        assert_reads(tiff_file(values), values.astype(stored))


def test_palettes():
    colours, indices = noise(channels=3, size=(1, 256))[0], noise()
    for factor in (1, 256, 257):
        assert_reads(tiff_file(indices, colormap=colours.T.astype(np.uint16) * factor), colours[indices])
    with pytest.warns(RbfisWarning, match="16 bits to 8"):
        assert_reads(tiff_file(indices, colormap=colours.T.astype(np.uint16) * 256 + 9), colours[indices])
    colours, indices = noise("uint16", 3, (1, 65536))[0], noise("uint16")
    assert_reads(tiff_file(indices, colormap=colours.T), colours[indices])


def test_a_palette_with_alpha():
    image = Image.fromarray(ramp(4)).convert("RGB").quantize(16).convert("PA")
    image.putalpha(Image.fromarray(ramp(1)))
    for read in (lambda: read_picture(pillow_file(image, "TIFF")), lambda: from_pil(image)):
        with pytest.warns(RbfisWarning, match="left out: the palette's indices"):
            assert np.array_equal(read().samples, image.convert("RGBA"))


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("alpha", [0, 1])
def test_cmyk_becomes_rgb_and_loses_its_profile(dtype, alpha):
    inks, white = noise(dtype, 4 + alpha), float(np.iinfo(dtype).max)
    colour = np.rint((white - inks[..., :3]) * (white - inks[..., 3:4]) / white).astype(dtype)
    data = tiff_file(
        inks, photometric="separated", planarconfig="contig", extrasamples=[2] * alpha, iccprofile=SRGB
    )
    with pytest.warns(RbfisWarning, match="CMYK.*profile"):
        assert assert_reads(data, np.dstack([colour, inks[..., 4:]])).icc_profile is None


def test_premultiplied_colour_is_made_straight():
    data = tiff_file(np.uint8([[[10, 20, 51, 51], [0, 0, 0, 0]]]), photometric="rgb", extrasamples=[1])
    with pytest.warns(RbfisWarning, match="premultiplied"):
        assert_reads(data, np.uint8([[[50, 100, 255, 51], [0, 0, 0, 0]]]))


@pytest.mark.parametrize("compression", [None, "tiff_lzw", "jpeg"])
def test_ycbcr(compression):
    assert_reads(
        pillow_file(Image.fromarray(ramp()).convert("YCbCr"), "TIFF", compression=compression), ramp(), 6
    )


@pytest.mark.parametrize("channels", [1, 3])
def test_jpeg_in_tiff(channels):
    assert_reads(tiff_file(ramp(channels), compression="jpeg", tile=(16, 16)), ramp(channels), 6)
    assert_reads(pillow_file(ramp(channels), "TIFF", compression="jpeg"), ramp(channels), 6)


def test_cmyk_jpeg_in_tiff():
    with pytest.warns(RbfisWarning, match="CMYK"):
        assert_reads(
            pillow_file(Image.fromarray(ramp()).convert("CMYK"), "TIFF", compression="jpeg"), ramp(), 6
        )


def test_pages_are_reported_and_previews_are_not():
    stack = noise(channels=14, size=(5, 10))
    for options in ({}, {"volumetric": True, "tile": (16, 16, 16)}):
        with pytest.warns(RbfisWarning, match="first of 5 pages"):
            assert_reads(tiff_file(stack, **options), stack[0])
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(noise()[::2, ::2], subfiletype=1)
        writer.write(noise())
    assert_reads(file.getvalue(), noise())


def test_a_page_that_names_itself_as_the_next_is_read_once():
    data = bytearray(tiff_file(noise(), byteorder="<"))
    link = 10 + 12 * data[8]
    data[link : link + 4] = data[4:8]
    assert_reads(data, noise())


def test_resolution_in_centimetres():
    data = tiff_file(noise(), resolution=(100, 50), resolutionunit="centimeter")
    assert read_picture(data).metadata.dpi == pytest.approx((254, 127))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (tiff_file(noise(channels=3), photometric="cielab"), "Lab"),
        (retagged(tiff_file(noise()), PhotometricInterpretation=32803), "CFA"),
        (retagged(tiff_file(noise()), Compression=32809), "compression THUNDERSCAN"),
        (
            tiff_file(noise(channels=257), photometric="minisblack", planarconfig="contig"),
            "too many channels: 257",
        ),
        (tiff_file(noise().astype(np.complex64)), "complex"),
        (tiff_file(noise(), extratags=[(50706, "B", 4, (1, 4, 0, 0))]), "raw"),
        (retagged(tiff_file(noise(), compression="zlib"), ImageLength=500), "cut short"),
        (retagged(tiff_file(noise(), tile=(16, 16)), TileWidth=2**15, TileLength=2**15), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, cause):
    with pytest.raises(RbfisError, match=cause):
        read_picture(data)


@pytest.mark.parametrize(
    ("photometric", "extras", "name"),
    [
        ("rgb", [0], "RGB+1 band"),
        ("rgb", [0, 2], "RGB+1 band+alpha"),
        ("rgb", [2, 0], "RGB+2 bands"),
        ("minisblack", [0], "2 bands"),
        ("minisblack", [0, 0, 0], "4 bands"),
        ("minisblack", [0, 0, 2], "3 bands+alpha"),
        ("minisblack", [0] * 255, "256 bands"),
    ],
)
def test_every_band_is_kept_as_what_it_is(photometric, extras, name):
    want = noise("uint16", len(extras) + (3 if photometric == "rgb" else 1))
    picture = read_picture(
        tiff_file(want, photometric=photometric, planarconfig="contig", extrasamples=extras)
    )
    assert (picture.channels.name, default_suffix(want.dtype, picture.channels)) == (name, ".tif")
    with tifffile.TiffFile(io.BytesIO(picture_bytes(picture, ".tif"))) as tiff:
        page = tiff.pages.first
        assert (page.photometric.name.lower(), list(page.extrasamples)) == (photometric, extras)
        assert np.array_equal(page.asarray(), want)


def test_bands_count_towards_the_limit():
    data = tiff_file(noise(channels=40), photometric="minisblack", planarconfig="contig")
    assert read_picture(data, max_pixels=1400).samples.shape == (10, 14, 40)
    with pytest.raises(RbfisError, match="with 40 channels is past the limit"):
        read_picture(data, max_pixels=1399)


def test_a_conversion_turns_the_no_data_value_into_a_mask():
    inks = np.uint8([[[0] * 4, [7] * 4]])
    with pytest.warns(RbfisWarning, match="CMYK"):
        picture = read_picture(tiff_file(inks, photometric="separated", extratags=[(42113, "s", 0, "7")]))
    assert (picture.mask.tolist(), picture.metadata.nodata) == ([[True, False]], None)


@pytest.mark.parametrize("compression", ["png", "jpeg", "jpeg2000", "webp", "jpegxl", "jpegxr", "lerc"])
def test_a_strip_larger_than_the_picture_is_refused_before_it_is_decoded(compression):
    data = tiff_file(ramp(size=(300, 200)), compression=compression, rowsperstrip=300)
    assert read_picture(data).samples.shape == (300, 200, 3)
    with pytest.raises(RbfisError, match="strip or tile of 200 x 300 is larger"):
        read_picture(retagged(data, ImageWidth=16, ImageLength=16), max_pixels=2000)


@pytest.mark.parametrize(("dtype", "white"), [("uint8", 255), ("uint16", 65535), ("float32", 1)])
def test_a_division_by_alpha_that_changes_nothing_needs_no_notice(dtype, white):
    samples = noise(dtype, 4)
    samples[..., 3] = white
    samples[0] = 0
    data = tiff_file(samples, photometric="rgb", extrasamples=["assocalpha"])
    assert_reads(data, samples)
    assert read_picture(data).changes == ()
