"""What the decoder makes of a given grid."""

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec import api
from tests.grain.files import as_bytes, blank_file, grain_of, scene, with_grid

EVEN = (12, 2)  # an amplitude of about 4 levels, and a roughness


@pytest.fixture(scope="module")
def plain():
    return rc.encode(as_bytes(scene()), quality=50)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@pytest.mark.parametrize("scale", [1, 0.3, 1.5])
def test_a_region_is_a_crop_with_any_number_of_threads(scale):
    data = with_grid(blank_file(300, 1100), None)
    whole = rc.decode(data, scale=scale, threads=1)
    assert np.array_equal(rc.decode(data, scale=scale, threads=3), whole)
    top, left, height, width = (round(scale * it) for it in (70, 490, 220, 130))
    part = rc.decode(data, scale=scale, region=(490, 70, 130, 220))
    assert np.array_equal(part, whole[top : top + height, left : left + width])


@pytest.mark.parametrize("roughness", range(4))
@pytest.mark.parametrize("scale", [1, 1.1, 3])
def test_no_grid_of_cells_points_or_tiles_shows(roughness, scale):
    side = round(1088 / scale)
    energy = grain_of(with_grid(blank_file(side, side), (12, roughness)), scale=scale) ** 2.0
    for lines in (energy.mean(axis=0), energy.mean(axis=1)):
        by_phase = lines[: len(lines) // 48 * 48].reshape(-1, 48).mean(axis=0)
        assert np.abs(np.sqrt(by_phase / lines.mean()) - 1).max() < (0.04 if scale < 2 else 0.07)
        assert np.abs(np.sqrt(lines / lines.mean()) - 1).max() < 0.25


def test_the_surface_has_no_bias_and_does_not_repeat():
    grain = grain_of(with_grid(blank_file(512, 512), EVEN))
    assert abs(grain.mean()) < 0.06
    spectrum = np.abs(np.fft.rfft2(grain)) ** 2
    correlations = np.fft.irfft2(spectrum) / (grain**2).sum()
    assert np.abs(np.roll(correlations, (3, 3), (0, 1))[7:]).max() < 0.02
    assert np.abs(correlations[0, 4:-3]).max() < 0.02


def test_roughness_changes_the_texture_and_not_its_strength():
    grains = [grain_of(with_grid(blank_file(256, 256), (12, roughness))) for roughness in range(4)]
    assert [grain.std() for grain in grains] == pytest.approx([grains[0].std()] * 4, rel=0.04)
    likenesses = [correlation(grain[1:], grain[:-1]) for grain in grains]
    assert all(np.diff(likenesses) < -0.1)


@pytest.mark.parametrize("scale", [0.5, 0.25, 0.125])
def test_a_smaller_scale_has_what_averaging_leaves(plain, scale):
    data = with_grid(plain, (16, 1))
    small = grain_of(data, scale=scale)
    full = Image.fromarray(grain_of(data).astype(np.float32))
    averaged = np.asarray(full.resize(small.shape[::-1], Image.Resampling.LANCZOS))
    assert correlation(small, averaged) > 0.95
    assert small.std() == pytest.approx(averaged.std(), rel=0.1)


@pytest.mark.parametrize("scale", [2, 3, 8])
def test_an_enlargement_continues_the_same_surface_to_finer_octaves(scale):
    data = with_grid(blank_file(64, 64), EVEN)
    stored, large = grain_of(data), grain_of(data, scale=scale)
    means = large.reshape(64, scale, 64, scale).mean(axis=(1, 3))
    assert correlation(means, stored) > 0.75
    assert large.std() == pytest.approx(stored.std(), rel=0.15)
    # Enlarging the stored grain would leave neighbouring pixels nearly equal.
    assert np.diff(large).std() > 0.55 * large.std()


def test_the_bare_attractor_and_its_passes_have_no_grain(plain):
    data = with_grid(plain, EVEN)
    assert np.array_equal(rc.decode(data, grain=False), rc.decode(plain))
    attractor = rc.decode(plain, smooth=False)
    assert np.array_equal(rc.decode(data, smooth=False), attractor)
    assert np.array_equal(rc.decode(data, iterations=10_000), attractor)
    assert np.array_equal(list(api.iterates(data))[-1], attractor)
    for scale in (0.125, 2):
        assert np.array_equal(rc.decode(data, scale=scale, grain=False), rc.decode(plain, scale=scale))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_colours_move_together_and_neither_alpha_nor_the_ends_do(dtype, channels):
    white = np.iinfo(dtype).max
    picture = np.repeat(scene((40, 64))[..., None] * (white / 255), channels, axis=2).astype(dtype)
    picture[:, :16], picture[:, -16:] = 0, white
    data = with_grid(rc.encode(picture, quality=60, keep_invisible=True), (9, 2), gain=min(white + 1, 65535))
    grain = grain_of(data)
    colours = 3 if channels > 2 else 1
    middle = grain[:, 24:40, :colours]
    assert middle.std() > white / 255 and (middle == middle[..., :1]).all()
    assert not grain[..., colours:].any() and not grain[:, :16].any() and not grain[:, -16:].any()


def test_info_and_the_bit_budget_tell_of_it(plain):
    data = with_grid(plain, None)
    assert rc.info(data)["grain"] is True and rc.info(plain)["grain"] is False
    assert api.bit_budget(data)["grain"] == 8 * (len(data) - len(plain))


@pytest.mark.parametrize("width", [64, 48, 27])
def test_a_picture_that_is_made_from_the_preview_has_it_too(width):
    data = with_grid(rc.encode(as_bytes(scene()), quality=50, preview=64), (16, 1))
    from_preview, from_stored = (grain_of(data, width=width, preview=it) for it in (True, False))
    assert not np.array_equal(from_preview, from_stored)
    assert correlation(from_preview, from_stored) > 0.8
    assert from_preview.std() == pytest.approx(from_stored.std(), rel=0.15)
    whole, left_half = (rc.decode(data, width=width, region=(0, 0, it, 128)) for it in (192, 96))
    assert np.array_equal(left_half, whole[:, : left_half.shape[1]])
