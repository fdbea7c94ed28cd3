"""What the encoder measures, and what that may cost."""

import dataclasses

import numpy as np
import pytest
from PIL import Image, ImageDraw

import rbfis_codec as rc
from bench.grain import fine_detail
from rbfis_codec import api, container
from rbfis_codec.picture import Picture
from tests.grain.files import as_bytes, grain_of, noise, scene
from tests.samples import METHODS, photo, psnr

SHAPE = 128, 192


def face():
    return photo("astronaut", "RGB")[20:212, 128:320]


def test_a_photograph_gets_its_detail_back_for_little():
    plain, data = rc.encode(face()), rc.encode(face(), grain=True)
    assert container.write(dataclasses.replace(container.read(data, None), grain=None)) == plain
    assert len(data) <= 1.03 * len(plain)
    assert psnr(face(), rc.decode(plain)) - psnr(face(), rc.decode(data)) <= 1.5
    kept_without, kept = (fine_detail(rc.decode(it)) / fine_detail(face()) for it in (plain, data))
    assert kept_without < 0.75 and 0.85 < kept < 1.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("blur", [0, 0.8])
def test_where_noise_is_all_that_was_lost_the_psnr_still_falls_by_at_most_the_limit(method, blur):
    picture = as_bytes(128 + np.linspace(-90, 90, SHAPE[1]) + noise(SHAPE, blur=blur))
    encoded = api.encode_picture(Picture(picture), quality=40, method=method, grain=True)
    reached = psnr(picture, rc.decode(encoded.data))
    assert encoded.psnr == pytest.approx(reached, abs=1e-6)
    assert 1.3 < psnr(picture, rc.decode(encoded.data, grain=False)) - reached <= 1.5


def test_amplitude_and_roughness_follow_the_picture():
    texture = np.hstack([noise(SHAPE, 1.2), noise(SHAPE, 2.4), noise(SHAPE, 2.4, blur=0.8)])
    grain = grain_of(rc.encode(as_bytes(scene(texture.shape) + texture), quality=50, grain=True))
    faint, strong, soft = (part[:, 32:-32] for part in np.hsplit(grain, 3))
    assert strong.std() / faint.std() == pytest.approx(2, rel=0.25)
    assert np.diff(soft).std() / soft.std() < 0.85 * np.diff(strong).std() / strong.std()


def lettering():
    image = Image.new("L", SHAPE[::-1], 235)
    for line in range(11):
        ImageDraw.Draw(image).text(
            (2, 11 * line), f"The {line} quick brown foxes jump over a lazy dog", fill=30
        )
    return np.asarray(image)


CLEAN = {
    "a flat sky": np.full(SHAPE, 170),
    "a ramp": np.add.outer(np.linspace(60, 90, SHAPE[0]), np.linspace(0, 70, SHAPE[1])),
    "text": lettering(),
    "a white background": np.full(SHAPE, 255),
    "sharp shapes": np.where(scene() > 128, 200, 60),
}


@pytest.mark.parametrize("edge", [178, 180, 189])  # off the grid
@pytest.mark.parametrize("clean", CLEAN.values(), ids=CLEAN)
def test_a_clean_part_gets_nothing_even_beside_a_grainy_one(clean, edge):
    picture = as_bytes(np.hstack([clean[:, :edge], scene() + noise(SHAPE)]))
    grain = grain_of(rc.encode(picture, quality=50, grain=True))
    assert not grain[:, :edge].any()
    assert grain[:, edge + 64 :].std() > 1


def test_edges_do_not_raise_it():
    rows, columns = np.indices(SHAPE)
    stripes = 50 * np.sign(np.sin((columns + 0.4 * rows) / 9))
    picture = as_bytes(128 + np.hstack([stripes, 0 * stripes]) + noise((128, 384)))
    beside_edges, elsewhere = np.hsplit(grain_of(rc.encode(picture, quality=50, grain=True)), 2)
    assert 0.5 * elsewhere.std() < beside_edges.std() <= elsewhere.std()


def test_a_picture_with_nothing_to_bring_back_gets_no_chunk():
    for picture, quality in ((CLEAN["a ramp"], 50), (CLEAN["a flat sky"], 50), (face()[:40, :40], 100)):
        picture = as_bytes(picture)
        assert rc.encode(picture, quality=quality, grain=True) == rc.encode(picture, quality=quality)


def test_the_bytes_do_not_depend_on_the_threads_and_no_tile_shows():
    picture = as_bytes(scene((64, 1100)) + noise((64, 1100)))
    data = rc.encode(picture, quality=50, effort=1, grain=True, threads=1)
    assert rc.encode(picture, quality=50, effort=1, grain=True, threads=3) == data
    grain = grain_of(data)
    assert grain[:, 560:592].std() == pytest.approx(grain.std(), rel=0.2)


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 2), (17, 33)])
def test_any_shape_works(shape):
    picture = as_bytes(128 + np.random.default_rng(0).normal(0, 3, shape))
    assert rc.decode(rc.encode(picture, quality=20, grain=True)).shape == shape


@pytest.mark.filterwarnings("ignore:left out. much detail")
def test_what_alpha_hides_is_not_measured():
    picture = np.dstack([as_bytes(scene() + noise(SHAPE)), np.full(SHAPE, 255, np.uint8)])
    picture[:, :70] = 100, 0
    other = picture.copy()
    other[:, :70, 0] = as_bytes(128 + noise((128, 70), 20))
    encoded = api.encode_picture(Picture(other), quality=50, grain=True)
    assert encoded.data == rc.encode(picture, quality=50, grain=True)
    assert grain_of(encoded.data)[:, 72:88, 0].std() > 1
    assert encoded.psnr == pytest.approx(psnr(other[:, 70:, 0], rc.decode(encoded.data)[:, 70:, 0]), abs=1e-6)


@pytest.mark.parametrize("white", [4095, 65535])
def test_16_bits_get_the_same_grain_as_a_share_of_their_range(white):
    deep = (face() * (white / 255)).round().astype(np.uint16)
    encoded = api.encode_picture(Picture(deep), grain=True)
    assert encoded.psnr == pytest.approx(psnr(deep, rc.decode(encoded.data)), abs=1e-6)
    usual = grain_of(rc.encode(face(), grain=True)).std() / 255
    assert grain_of(encoded.data).std() / white == pytest.approx(usual, rel=0.15)


@pytest.mark.parametrize("size", [900, 2500, 5000])
def test_a_size_counts_the_grain(size):
    data = rc.encode(face(), size=size, grain=True)
    assert 0.97 * size <= len(data) <= size and rc.info(data)["grain"]


def test_a_size_without_room_for_it_is_met_with_a_notice():
    picture = as_bytes(128 + noise(SHAPE))
    with pytest.raises(rc.RbfisError, match="smallest possible") as refusal:
        rc.encode(picture, size=5, grain=True)
    with pytest.warns(rc.RbfisWarning, match="left out: the grain"):
        assert len(rc.encode(picture, size=refusal.value.smallest, grain=True)) <= refusal.value.smallest


@pytest.mark.parametrize(
    "target", [{"psnr": 30}, {"max_error": 2}, {"max_error": 0}, {"rel_error": 0.1}, {"lossless": True}]
)
def test_it_is_refused_with_a_psnr_or_a_bound(target):
    with pytest.raises(rc.RbfisError, match="grain adds error"):
        rc.encode(face(), grain=True, **target)


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (scene().astype(np.float32), {"tune": "visual"}),
        (scene().astype(np.int16), {}),
        (scene().astype(np.uint16), {}),
        (np.dstack([as_bytes(scene())] * 5), {}),
        (np.dstack([as_bytes(scene())] * 4), {"alpha": False}),
        (as_bytes(scene()), {"nodata": 0}),
        (np.ma.masked_array(as_bytes(scene()), scene() > 190, fill_value=0), {}),
    ],
)
def test_it_is_refused_for_data(samples, options):
    with pytest.raises(rc.RbfisError, match="grain is for pictures"):
        rc.encode(samples, grain=True, **options)


def test_deep_grey_gets_it_once_it_is_tuned_for_the_eye():
    scan = (256 * (scene() + noise(SHAPE))).astype(np.uint16)
    assert grain_of(rc.encode(scan, quality=50, tune="visual", grain=True)).std() > 256


def test_a_preview_has_no_grain_of_its_own_and_a_size_counts_both():
    data = rc.encode(face(), size=4000, preview=48, grain=True)
    contents = container.read(data, None)
    assert len(data) <= 4000 and contents.grain and container.read_preview(contents).grain is None


def test_a_small_file_gets_a_coarser_grid_and_only_a_tiny_one_passes_its_share():
    small, tiny = (
        as_bytes(scene((256, 256)) + noise((256, 256))),
        as_bytes(128 + np.linspace(-90, 90, 192) + noise(SHAPE)),
    )
    plain, data = (rc.encode(small, quality=10, grain=it) for it in (False, True))
    assert len(plain) < len(data) <= 1.03 * len(plain) < len(plain) + 24
    plain, data = (rc.encode(tiny, quality=10, grain=it) for it in (False, True))
    assert 1.03 * len(plain) < len(data) <= len(plain) + 24
