"""What a quality promises, and which pictures get which tuning."""

import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.analysis.measures import psnr
from rbfis_codec.metadata import Metadata
from rbfis_codec.metadata.colour import ColourSpace
from rbfis_codec.pictures import Picture
from tests.metadata.examples import UTM
from tests.methods.fractal.planes import PICTURES
from tests.samples import colour, grey, hills, worst


def ssimulacra2(one, other):
    files = io.BytesIO(), io.BytesIO()
    for samples, file in zip((one, other), files, strict=True):
        Image.fromarray(samples).save(file, "BMP")
    return pytest.importorskip("ssimulacra2.ssimulacra2").compute_ssimulacra2(*files)


@pytest.mark.parametrize("mode", ["RGB", "L"])
@pytest.mark.parametrize("quality", [50, 75, 90])
def test_a_quality_is_as_good_as_jpegs_in_fewer_bytes(quality, mode):
    leads = []
    for name in ("astronaut", "chelsea", "coffee"):
        image = Image.open(PICTURES / f"{name}.png").convert(mode).crop((131, 53, 323, 245))
        image.save(jpeg := io.BytesIO(), "JPEG", quality=quality, optimize=True)
        data = rc.encode(image, quality=quality, strip=True)
        assert len(data) < jpeg.tell()
        original, ours, theirs = np.asarray(image), rc.decode(data), np.asarray(Image.open(jpeg))
        assert psnr(original, ours) > psnr(original, theirs)
        leads.append(ssimulacra2(original, ours) - ssimulacra2(original, theirs))
    assert np.mean(leads) > -1 and min(leads) > -5


@pytest.mark.parametrize(
    ("picture", "options", "tune"),
    [
        (Picture(colour()), {}, "visual"),
        (Picture(grey()), {"quality": 40}, "visual"),
        (Picture(np.dstack([grey(), grey()])), {"method": "hybrid"}, "visual"),
        (Picture(colour().astype(np.uint16) * 257), {}, "visual"),
        (Picture(hills().astype(np.uint16)), {"quality": 75}, "psnr"),
        (Picture(colour().astype(np.float32)), {"quality": 75}, "psnr"),
        (Picture(np.dstack([colour(), colour()])), {}, "psnr"),
        (Picture(np.dstack([grey(), grey()])), {"alpha": False}, "psnr"),
        (Picture(colour(), Metadata(geo=UTM)), {}, "psnr"),
        (Picture(colour()), {"method": "paper"}, "psnr"),
        (Picture(colour()), {"size": 2000}, "psnr"),
        (Picture(colour()), {"psnr": 30}, "psnr"),
        (Picture(colour()), {"max_error": 20}, "psnr"),
    ],
)
def test_the_tuning_that_a_picture_gets(picture, options, tune):
    files = {
        it: api.encode_picture(picture, effort=1, tune=it, **options).data for it in (None, "psnr", "visual")
    }
    assert files[None] == files[tune] and files["psnr"] != files["visual"]


@pytest.mark.parametrize(
    ("picture", "quality", "step"), [(grey(), 75, 18), (grey(), 25, 45), (colour(), 50, 29 * 1.2)]
)
def test_the_steps_of_the_tuning_for_psnr_stay_as_released(picture, quality, step):
    contents = rc.container.read(rc.encode(picture, quality=quality, tune="psnr", effort=1), None)
    assert contents.tiles[0].maps[0].step == round(step * 64 * 16)


def cell_with_spots(width, brightness):
    """A bright cell on a noisy background, and the places of eight spots of ten times the noise."""
    y, x = np.mgrid[:128, :160]
    places = np.array([(15 + 14 * n, 100 + 7 * n) for n in range(8)]).T
    spots = np.zeros(y.shape)
    spots[tuple(places)] = 1
    spots = ndimage.gaussian_filter(spots, width)
    scene = 300 + brightness * np.exp(-((y - 60) ** 2 + (x - 35) ** 2) / 400) + 120 * spots / spots.max()
    return scene + np.random.default_rng(0).normal(0, 12, y.shape), tuple(places)


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
@pytest.mark.parametrize("brightness", [3000, 50000])
@pytest.mark.parametrize("width", [0, 1, 2])
def test_with_no_target_faint_spots_keep_half_their_height(width, brightness, dtype):
    scene, places = cell_with_spots(width, brightness)
    samples = scene.astype(dtype)
    assert (rc.decode(rc.encode(samples))[places] > 300 + 60).all()


@pytest.mark.parametrize("quality", [30, 75, 95])
def test_faint_spots_are_kept_at_any_quality_unless_a_tuning_is_given(quality):
    scene, places = cell_with_spots(1, 50000)
    samples = scene.astype(np.uint16)
    assert (rc.decode(rc.encode(samples, quality=quality))[places] > 300 + 60).all()
    assert (rc.decode(rc.encode(samples, quality=quality, tune="psnr"))[places] < 300 + 60).any()


def test_faint_spots_are_kept_in_a_georeferenced_raster():
    scene, places = cell_with_spots(1, 50000)
    data = api.encode_picture(Picture(scene.astype(np.uint16), Metadata(geo=UTM))).data
    assert (rc.decode(data)[places] > 300 + 60).all()


def test_no_target_is_quality_75():
    samples = cell_with_spots(1, 50000)[0].astype(np.uint16)
    assert rc.encode(samples) == rc.encode(samples, quality=75)


def test_only_the_roots_with_spots_are_finer():
    scene, _ = cell_with_spots(1, 3000)
    samples = np.hstack([hills(128, 320), scene]).astype(np.float32)
    by_default, at_75 = (rc.decode(rc.encode(samples, **it)) - samples for it in ({}, {"tune": "psnr"}))
    assert by_default[:, :256].std() == pytest.approx(at_75[:, :256].std(), rel=0.1)


def test_a_spot_in_one_band_is_kept_too():
    scene, places = cell_with_spots(1, 3000)
    bands = np.dstack([hills(128, 160)] * 4 + [scene]).astype(np.float32)
    assert (rc.decode(rc.encode(bands))[..., 4][places] > 300 + 60).all()


@pytest.mark.parametrize("noise", [0, 10])
def test_data_without_spots_keep_the_default_quality(noise):
    heights = hills(200, 200) + np.random.default_rng(0).normal(0, noise, (200, 200))
    samples = heights.astype(np.float32)
    assert rc.encode(samples) == rc.encode(samples, tune="psnr")


@pytest.mark.parametrize("method", ["fractal", "hybrid"])
def test_a_step_of_a_few_working_samples_leaves_no_section_far_off(method):
    samples = cell_with_spots(1, 50000)[0].astype(np.float32)
    data = rc.encode(samples, psnr=72, method=method)
    assert rc.info(data)["max_error"] is None and worst(samples, rc.decode(data)) < 100


@pytest.mark.parametrize(
    ("metadata", "is_linear"),
    [
        (Metadata(colour_space=ColourSpace(gamma=100000)), True),
        (Metadata(colour_space=ColourSpace(cicp=(1, 8, 0, 1))), True),
        (
            Metadata(
                icc_profile=imagecodecs.cms_profile(
                    "rgb",
                    whitepoint=[0.3127, 0.329, 1],
                    primaries=[0.64, 0.33, 0.3, 0.6, 0.15, 0.06],
                    gamma=1.0,
                )
            ),
            True,
        ),
        (Metadata(icc_profile=imagecodecs.cms_profile("srgb")), False),
        (Metadata(colour_space=ColourSpace(gamma=45455)), False),
    ],
)
def test_linear_light_gets_a_notice_unless_its_errors_are_bounded(metadata, is_linear, recwarn):
    picture = Picture(colour().astype(np.uint16) * 257, metadata)
    api.encode_picture(picture, max_error=100)
    assert not recwarn.list
    api.encode_picture(picture, effort=1)
    assert ["linear light" in str(it.message) for it in recwarn.list] == [True] * is_linear
