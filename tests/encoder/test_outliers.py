import numpy as np
import pytest
from scipy import ndimage

import rbfis_codec as rc
from rbfis_codec.encoder.samples.outliers import ordinary_range
from tests.samples import colour, hills, photo, worst

Y, X = np.indices((160, 192))


def noise(seed=0, blur=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=X.shape), blur)
    return field / field.std()


def stars(count, blur):
    rng, sky = np.random.default_rng(count), np.zeros(X.shape)
    sky.flat[rng.choice(sky.size, count, replace=False)] = 2000 * 30 ** rng.random(count)
    return ndimage.gaussian_filter(sky, blur) * max(2 * np.pi * blur**2, 1)


SCENES = {
    "photograph": 100 + 2.0 * photo()[100:260, 150:342] + noise(),
    "terrain": hills(*X.shape) / 2,
    "noise": 500 + 40 * noise(),
}
ADDED = {
    "two hot pixels": stars(2, 0) * 99,
    "a dozen warm pixels": (stars(12, 0) > 0) * 900,
    "a sun": (np.hypot(X - 150, Y - 40) < 20) * (50000 + 999 * noise()),
    "a sun with a glow": 6e5 / (1 + np.hypot(X - 150, Y - 40) ** 2 / 25) ** 4,
    "stars": stars(60, 1.2),
    "many points": stars(900, 0),
    "a fill": (X + Y < 150) * 1e9,
    "a fill over most": (X + Y > 110) * 1e9,
}


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
@pytest.mark.parametrize("added", ADDED)
@pytest.mark.parametrize("scene", SCENES)
def test_outliers_do_not_set_the_quality_of_the_rest(scene, added, dtype):
    clean, rest = SCENES[scene].astype(dtype), ADDED[added] < 1
    samples = (clean + ADDED[added]).clip(0, 65535).astype(dtype)
    decoded, plain = (rc.decode(rc.encode(it, effort=1)).astype(float) for it in (samples, clean))
    allowed = {"stars": 1.41, "a sun with a glow": 2}.get(added, 1.2)  # wings leave no gap to cut at
    assert np.std((decoded - samples)[rest]) < allowed * np.std((plain - clean)[rest])
    far = samples > 2000
    assert decoded[far] == pytest.approx(samples[far], rel=0 if dtype == "uint16" else 2**-10)


ORDINARY = {
    **SCENES,
    "lognormal": np.exp(noise(blur=4)),
    "very lognormal": np.exp(2 * noise(blur=5)),
    "rain": noise(blur=6).clip(1) ** 3 - 1,
    "speckle": np.random.default_rng(0).exponential(size=X.shape),
    "a mountain on a plain": noise(blur=2) + 2000 * np.exp(-((X - 60) ** 2 + (Y - 70) ** 2) / 800),
    "an island": (3000 - 90 * np.hypot(X - 60, Y - 70) + 50 * noise(blur=3)).clip(0),
    "a night": photo()[:160, :192] ** 2.2,
    "two levels": (noise() > 2) * 1000.0,
}


@pytest.mark.parametrize("name", ORDINARY)
@pytest.mark.parametrize("sign", [1, -1])
def test_ordinary_and_skewed_data_have_none(name, sign):
    samples = (sign * ORDINARY[name]).astype(np.float32)
    assert ordinary_range(samples, None) == (samples.min(), samples.max())


def test_a_sun_in_colour_at_the_highest_quality():
    scene = (colour(96, 96) / 255).astype(np.float32) ** 2.2
    sun = np.hypot(X - 70, Y - 20)[:96, :96] < 4
    lit = np.where(sun[..., None], scene + 3000, scene)
    with_sun, without = (np.std((rc.decode(rc.encode(it, quality=100)) - it)[~sun]) for it in (lit, scene))
    assert with_sun < 1.2 * without


@pytest.mark.parametrize("max_error", [0, 0.01, 3])
def test_a_bound_holds_for_outliers_beside_two_fills(max_error):
    samples = (SCENES["terrain"] + ADDED["many points"]).astype(np.float32)
    samples[:40], samples[-40:] = -3e38, -9999
    data = rc.encode(samples, max_error=max_error)
    assert worst(samples, rc.decode(data)) <= rc.info(data)["max_error"] <= max_error
    assert rc.info(data)["range"][0] == samples.min() and min(rc.info(data)["ordinary_range"]) > 0
    assert max(rc.info(data)["ordinary_range"]) <= 500


def test_a_psnr_is_that_of_the_rest():
    samples = (SCENES["terrain"] + ADDED["many points"]).astype(np.float32)
    decoded, rest = rc.decode(rc.encode(samples, psnr=40)), ADDED["many points"] == 0
    assert 20 * np.log10(np.ptp(samples[rest]) / np.std((decoded - samples)[rest])) == pytest.approx(
        40.1, abs=0.2
    )
    assert np.array_equal(decoded[~rest], samples[~rest])


def test_a_size_too_small_for_the_outliers_is_still_met():
    samples = (SCENES["terrain"] + ADDED["many points"]).astype(np.uint16)
    assert len(rc.encode(samples, size=300)) <= 300


@pytest.mark.parametrize("scale", [0.25, 2])
def test_outliers_keep_their_light_and_do_not_ring_at_other_scales(scale):
    samples = (SCENES["terrain"] + ADDED["many points"]).astype(np.float32)
    scaled = rc.decode(rc.encode(samples), scale=scale)
    assert scaled.mean() == pytest.approx(samples.mean(), rel=0.02) and scaled.min() >= samples.min()


@pytest.mark.parametrize("added", [None, *ADDED])
@pytest.mark.parametrize("scene", ORDINARY)
def test_the_histogram_only_saves_time(scene, added, monkeypatch):
    samples = (ORDINARY[scene] + ADDED.get(added, 0)).astype(np.float32)
    quick = ordinary_range(samples, None, gaps_only=True)
    monkeypatch.setattr("rbfis_codec.encoder.samples.outliers.has_no_gap", lambda *arguments: False)
    assert ordinary_range(samples, None, gaps_only=True) == quick
