"""Stable and relative bounds, and zeros under any bound."""

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.pictures import Picture
from tests.samples import colour, grey, hills, psnr, sealed, terrain, worst

RAIN = (hills() - 650).clip(0) ** 2 / 1000
SIGNED = np.sinh((hills() - 600) / 15)
narrowing_allowed = pytest.mark.filterwarnings("ignore:float64 samples are stored")

STABLE = {
    "photograph": (colour(), 3),
    "alpha": (np.dstack([grey(), grey()[::-1]]), 5),
    "terrain": (terrain("int16", -32768, 32767), 40),
    "floats": (hills(), 0.37),
    "floats far from zero": (hills() + 9e4, 0.1),
    "floats on both sides of half steps": (hills(), 0.002),
    "bands": (terrain("float32", -1, 1, 6), 0.01),
    "rain": (RAIN, 0.5),
}


@pytest.mark.parametrize("name", STABLE)
def test_stable_samples_stay_in_any_crop(name):
    samples, bound = STABLE[name]
    data, reported_psnr = api.encode_picture(Picture(samples), max_error=bound, stable=True)
    decoded = rc.decode(data)
    assert bound / 4 < worst(samples, decoded) <= bound
    assert (rc.info(data)["max_error"], rc.info(data)["lossless"]) == (bound, False)
    assert samples.ndim == 3 or reported_psnr == pytest.approx(psnr(samples, decoded), abs=0.5)
    assert rc.encode(decoded, max_error=bound, stable=True) == data
    crop = decoded[7:30, 11:]
    assert np.array_equal(rc.decode(rc.encode(crop, max_error=bound, stable=True)), crop)


@pytest.mark.parametrize(("bound", "extra_bits"), [(0.37, 0.1), (0.002, 1.1)])
def test_what_stability_costs_under_a_tight_bound(bound, extra_bits):
    stable, free = (len(rc.encode(hills(), max_error=bound, stable=choice)) for choice in (True, False))
    assert 8 * (stable - free) / hills().size < extra_bits


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_stable_holes_stay_and_none_appear(dtype):
    samples = terrain(dtype, -40, 40)
    samples[:9, :9] = 0
    decoded = rc.decode(rc.encode(samples, max_error=3, stable=True, nodata=0))
    assert np.array_equal(decoded == 0, samples == 0) and worst(samples, decoded) <= 3


def test_a_picture_that_rounding_makes_flat_is_not_called_exact():
    data, reported_psnr = api.encode_picture(Picture(hills()), max_error=5000, stable=True)
    assert not rc.decode(data).any() and reported_psnr < 10


@narrowing_allowed
def test_a_stable_bound_counts_from_float64_samples():
    ties = np.floor(hills().astype(float)) + 0.5
    samples = ties + np.random.default_rng(0).choice([-1e-9, 1e-9], ties.shape)
    decoded = rc.decode(rc.encode(samples, max_error=0.5, stable=True))
    assert np.array_equal(decoded, np.rint(samples))


def with_specials(samples):
    samples = samples.copy()
    samples[0, :6] = 0, -0.0, 1e-40, -3e-45, np.nan, 3.4e38
    return samples


RELATIVE = {
    "many decades": np.exp((hills() - 600) / 9),
    "signed": SIGNED,
    "zeros and subnormals": with_specials(SIGNED),
    "rain": RAIN,
    "a narrow range": hills() + 2000,
    "bands": np.dstack([SIGNED, RAIN, -hills(), SIGNED**2, hills()]),
    "counts": np.exp((hills() - 200) / 73).astype(np.uint16) - 1,
    "signed integers": (hills() * 60 - 36000).clip(-32768).astype(np.int16),
    "integer bands": terrain("uint16", 9000, 60000, 5),
    "float64": np.exp((hills().astype(float) - 600) / 9),
}


@narrowing_allowed
@pytest.mark.parametrize("name", RELATIVE)
@pytest.mark.parametrize("share", [1e-7, 0.01, 0.9])
def test_no_sample_is_off_by_more_than_its_share(name, share):
    samples = RELATIVE[name]
    data = rc.encode(samples, rel_error=share, effort=1)
    decoded = rc.decode(data)
    valid = np.isfinite(samples)
    assert np.array_equal(np.isfinite(decoded), valid)
    original = samples[valid].astype(float)
    errors = np.abs(decoded[valid] - original)
    assert (errors <= share * np.abs(original)).all()
    assert np.array_equal(np.signbit(decoded), np.signbit(samples))
    if share > 1e-7:
        assert len(data) < 0.85 * len(rc.encode(samples.astype(decoded.dtype), max_error=0))
        assert rc.info(data)["rel_error"] == pytest.approx(share, rel=1e-4)
        assert errors.max() <= rc.info(data)["max_error"] and not rc.info(data)["lossless"]


@narrowing_allowed
def test_float64_too_small_for_float32_gets_a_notice():
    with pytest.warns(rc.RbfisWarning, match="cannot meet a rel_error of 0.01"):
        rc.encode(np.array([[1e-60, 1.0]]), rel_error=0.01)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
@pytest.mark.parametrize("bound", [1, 12])
def test_dry_cells_stay_dry(dtype, bound):
    rain = RAIN.astype(dtype)
    decoded = rc.decode(rc.encode(rain, max_error=bound, effort=1))
    assert not decoded[rain == 0].any() and worst(rain, decoded) <= bound
    assert decoded[rain > 0].mean() == pytest.approx(rain[rain > 0].mean(), abs=bound / 4)


@pytest.mark.parametrize("dtype", ["int16", "float32"])
@pytest.mark.parametrize(("noise", "is_rounded"), [(0, False), (40, True)])
def test_a_noisy_stack_keeps_its_zeros_by_the_grid(dtype, noise, is_rounded):
    noises = np.random.default_rng(0).normal(0, noise, (*RAIN.shape, 5))
    stack = ((RAIN[..., None] + noises) * (RAIN[..., None] > 0)).astype(dtype)
    data = rc.encode(stack, max_error=1)
    decoded = rc.decode(data)
    assert not decoded[stack == 0].any() and worst(stack, decoded) <= 1
    assert (data == rc.encode(stack, max_error=1, stable=True)) == is_rounded


@pytest.mark.parametrize(("rivals", "stays"), [(299, True), (301, False)])
def test_zero_need_only_be_the_commonest_value(rivals, stays):
    samples = hills() - 600
    order = np.argsort(np.abs(samples), axis=None)
    samples.flat[order[:300]] = 0
    samples.flat[order[300 : 300 + rivals]] = 25
    assert (not rc.decode(rc.encode(samples, max_error=4))[samples == 0].any()) == stays


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stable": True}, "stable needs max_error"),
        ({"stable": True, "rel_error": 0.1}, "stable needs max_error"),
        ({"stable": "yes", "max_error": 1}, "True or False"),
        ({"rel_error": 1}, "under 1"),
        ({"rel_error": -0.1}, "at least 0"),
        ({"rel_error": 0.1, "max_error": 1}, "at most one target"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(rc.RbfisError, match=words):
        rc.encode(grey(), **options)


@pytest.mark.parametrize("chunks", [b"r\x00", b"r\x09" + bytes(9), b"r\x09\x00" + b"\xff" * 8 + b"r\x01?"])
def test_a_chunk_that_states_no_bound_is_ignored(chunks):
    data = sealed(rc.encode(grey(8, 8), max_error=0)[:-4] + chunks)
    assert rc.info(data)["lossless"] and np.array_equal(rc.decode(data), grey(8, 8))


@pytest.mark.filterwarnings("ignore::rbfis_codec.RbfisWarning")
@pytest.mark.parametrize(
    "target",
    [
        {"max_error": 0},
        {"max_error": 1e-3},
        {"max_error": 1e-9, "stable": True},
        {"rel_error": 0},
        {"rel_error": 1e-9},
        {"rel_error": 1e-6},
        {"size": 10**6},
    ],
)
def test_info_counts_the_rounding_of_float64(target):
    samples = hills(40, 50).astype(np.float64) * np.pi
    data = rc.encode(samples, **target)
    facts, errors = rc.info(data), np.abs(rc.decode(data) - samples)
    assert not facts["lossless"]
    assert 0 < errors.max() <= facts["max_error"] < 10 * errors.max()
    assert (errors / samples).max() <= (facts["rel_error"] or 1) * (1 + 1e-6)
