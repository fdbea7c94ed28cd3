import io
import pickle
import subprocess
import sys

import imageio.v2
import imageio.v3
import numpy as np
import pytest
import skimage.io
from PIL import Image, ImageFile, ImageOps

import rbfis_codec as rc
import rbfis_codec.pillow_plugin
from rbfis_codec.pictures import Picture
from tests.pictures.files import SRGB, assert_same, exif_block, noise, pillow_file, ramp


def opened(data):
    return Image.open(io.BytesIO(data))


@pytest.mark.parametrize(
    ("samples", "mode"),
    [
        *((noise(channels=len(mode)), mode) for mode in ("L", "LA", "RGB", "RGBA")),
        (noise("uint16"), "I;16"),
        (noise("int16"), "I"),
        (noise("float32"), "F"),
    ],
)
def test_opening_gives_what_decode_gives(samples, mode):
    data = rc.encode(samples)
    image = opened(data)
    assert (image.format, image.mode, image.size) == ("RFI", mode, (14, 10))
    assert np.array_equal(image, rc.decode(data))
    assert pickle.loads(pickle.dumps(image)).tobytes() == image.tobytes()


def test_saving_gives_what_encode_gives(tmp_path):
    Image.fromarray(ramp()).save(tmp_path / "a.RFI", quality=40, effort=2)
    assert (tmp_path / "a.RFI").read_bytes() == rc.encode(ramp(), quality=40, effort=2)


def test_a_file_can_be_saved_over_itself(tmp_path):
    (path := tmp_path / "a.rfi").write_bytes(data := rc.encode(ramp()))
    Image.open(path).save(path, max_error=0)
    assert_same(rc.decode(path.read_bytes()), rc.decode(data))


def test_an_unknown_option_is_reported_and_a_bad_value_refused(tmp_path):
    with pytest.warns(rc.RbfisWarning, match=r"qualty \(did you mean 'quality'"):
        assert pillow_file(ramp(), "RFI", qualty=9) == rc.encode(ramp())
    with pytest.raises(rc.RbfisError, match="quality"):
        Image.fromarray(ramp()).save(tmp_path / "a.rfi", quality=500)
    assert not list(tmp_path.iterdir())


def test_webps_options_cost_no_file():
    with pytest.warns(rc.RbfisWarning, match="quality is ignored"):
        assert pillow_file(ramp(), "RFI", lossless=True, quality=80) == rc.encode(ramp(), max_error=0)
    with pytest.warns(rc.RbfisWarning, match="ignored: method=6"):
        assert pillow_file(ramp(), "RFI", lossless=False, quality=80, method=6) == rc.encode(
            ramp(), quality=80
        )


def test_metadata_comes_along_and_the_picture_is_turned_once():
    source = opened(pillow_file(ramp(), "PNG", icc_profile=SRGB, exif=exif_block(6), dpi=(300, 150)))
    image = opened(pillow_file(source, "RFI", max_error=0))
    assert (image.info["icc_profile"], image.info["dpi"]) == (SRGB, source.info["dpi"][::-1])
    assert image.getexif()[271] == "Camera maker"
    assert_same(np.asarray(ImageOps.exif_transpose(image)), np.rot90(ramp(), -1))
    assert opened(pillow_file(source, "RFI", strip=True)).info == {}


def test_options_overrule_the_images_metadata():
    source = opened(pillow_file(ramp(), "PNG", icc_profile=SRGB, exif=exif_block(6)))
    exif = Image.Exif()
    exif[315] = "Artist"
    image = opened(pillow_file(source, "RFI", icc_profile=None, exif=exif, dpi=(72, 72)))
    assert (image.size, image.info) == (source.size, {"exif": exif.tobytes(), "dpi": (72, 72)})


@pytest.mark.parametrize(
    ("wanted", "size"), [((50, 9), (50, 35)), ((9, 36), (52, 36)), ((1, 1), (2, 1)), ((999, 9), (101, 70))]
)
def test_draft_decodes_at_a_smaller_scale(wanted, size):
    data = rc.encode(ramp(size=(70, 101)))
    image = opened(data)
    assert image.draft(None, wanted) == ("RGB", (0, 0, *size))
    assert_same(np.asarray(image), rc.decode(data, width=size[0]))
    assert image.draft(None, (1, 1)) is None


@pytest.mark.parametrize("gap", [None, 1.0, 2.0])
def test_thumbnail(gap):
    image, want = opened(rc.encode(ramp(size=(70, 101)), quality=95)), Image.fromarray(ramp(size=(70, 101)))
    image.thumbnail((20, 20), reducing_gap=gap)
    want.thumbnail((20, 20))
    assert_same(np.asarray(image), np.asarray(want), 5)


def test_samples_that_pillow_has_no_mode_for():
    deep = noise("uint16", 3)
    with pytest.warns(rc.RbfisWarning, match="8 bits"):
        assert_same(np.asarray(opened(rc.encode(deep, max_error=0))), np.rint(deep / 257).astype(np.uint8))
    with pytest.raises(rc.RbfisError, match="no mode for float32 RGB"):
        opened(rc.encode(noise("float32", 3)))


@pytest.mark.parametrize("kind", [OSError, rc.RbfisError])
def test_damage_is_what_either_kind_of_caller_expects(kind):
    with pytest.raises(kind, match=r"damaged|cut|truncated"):
        opened(rc.encode(ramp())[:-3])


@pytest.mark.parametrize("samples", [ramp(1), ramp(4), noise("uint16")])
def test_imageio_and_skimage(tmp_path, samples):
    for number, library in enumerate((imageio.v2, imageio.v3)):
        library.imwrite(path := tmp_path / f"{number}.rfi", samples, max_error=0)
        assert_same(np.asarray(library.imread(path)), samples)
    skimage.io.imsave(path := tmp_path / "skimage.rfi", samples, check_contrast=False)
    assert path.read_bytes() == rc.encode(samples)
    assert_same(skimage.io.imread(path), rc.decode(path.read_bytes()))


def test_registering_and_opening_do_not_load_numba(tmp_path):
    (path := tmp_path / "a.rfi").write_bytes(rc.encode(ramp()))
    code = (
        "import sys, PIL.Image, rbfis_codec.pillow_plugin;"
        "print(PIL.Image.open(sys.argv[1]).size, 'numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == "(48, 32) False"


def test_the_parser_and_imageios_bytes():
    data = imageio.v3.imwrite("<bytes>", ramp(), extension=".rfi", max_error=0)
    assert_same(imageio.v3.imread(data, extension=".rfi"), ramp())
    parser = ImageFile.Parser()
    for start in range(0, len(data), 50):
        parser.feed(data[start : start + 50])
    assert_same(np.asarray(parser.close()), ramp())


@pytest.mark.parametrize("side", [5, 24, 50])
def test_a_thumbnail_has_no_halo(side):
    y, x = np.indices((96, 96))
    disc = np.hypot(y - 48, x - 48) < 30
    image = opened(rc.encode(np.dstack([disc * np.uint8(255)] * 4)))
    image.thumbnail((side, side))
    assert np.min(Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)) >= 253


@pytest.mark.parametrize("hole", [-9999, np.nan])
@pytest.mark.parametrize("side", [5, 24])
def test_holes_do_not_bleed_into_a_thumbnail(hole, side):
    land = np.where(np.arange(96) < 48, ramp(1, (96, 96)), np.float32(hole))
    image = opened(pillow_file(land, "RFI", nodata=hole))
    assert np.array_equal(image.info["nodata"], hole, equal_nan=True)
    image.thumbnail((side, side))
    small = np.asarray(image)
    assert (small[:, : side // 2] >= 0).all()
    assert np.array_equal(small[:, -(side // 2) :], np.full((side, side // 2), hole), equal_nan=True)


def test_bands_and_masks():
    with pytest.raises(rc.RbfisError, match=r"no mode for uint8 RGB\+1 band"):
        opened(rc.encode(ramp(4), alpha=False))
    with pytest.warns(rc.RbfisWarning, match="validity mask"):
        opened(rc.api.encode_picture(Picture(ramp(), mask=ramp(1) > 9)).data).load()


@pytest.mark.parametrize(("box", "preview"), [((10, 500), False), ((10, 10), 80)])
def test_a_thumbnail_of_16_bit_grey(box, preview):
    slope = np.tile(np.arange(100, dtype=np.uint16) * 600, (60, 1))
    image = Image.open(io.BytesIO(rc.encode(slope, lossless=True, preview=preview)))
    image.thumbnail(box)
    assert (image.mode, image.size) == ("I;16", (10, 6))
    assert np.asarray(image)[3] == pytest.approx(slope[0].reshape(10, 10).mean(axis=1), abs=600)
