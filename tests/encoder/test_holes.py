import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import api, pictures
from tests.samples import METHODS, colour, hills, psnr, worst

LOWEST = float(np.finfo(np.float32).min)
TARGETS = [
    {},
    {"quality": 100},
    {"size": 1500},
    {"psnr": 45},
    {"max_error": 0},
    {"max_error": 1},
    {"max_error": 40},
]
Y, X = np.indices((96, 112))
HOLE = (np.hypot(X - 70, Y - 40) < 25) | (X + Y < 20)


def holed(value, dtype="float32"):
    return np.where(HOLE, value, hills()).astype(dtype)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_holes_come_back_bit_for_bit_and_the_target_counts_the_rest(method, target):
    samples = holed(np.nan)
    samples[90, :4] = np.inf, -np.inf, -9999, np.uint32(0xFFA00001).view(np.float32)
    valid = np.isfinite(samples) & (samples != -9999)
    encoded = api.encode_picture(pictures.Picture(samples), nodata=-9999, method=method, **target)
    decoded = rc.decode(encoded.data)
    assert decoded[~valid].tobytes() == samples[~valid].tobytes()
    assert psnr(samples[valid], decoded[valid]) == pytest.approx(encoded.psnr)
    assert encoded.psnr >= target.get("psnr", 25) and len(encoded.data) <= target.get("size", 10**6)
    assert worst(samples[valid], decoded[valid]) <= target.get("max_error", 400)


@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_a_hole_costs_little_whether_it_is_declared_or_not(target):
    whole, declared = rc.encode(hills(), **target), rc.encode(holed(LOWEST), nodata=LOWEST, **target)
    undeclared = rc.encode(holed(LOWEST), **target)
    assert len(undeclared) <= len(declared) + 30 <= 1.15 * len(whole) + 150
    errors = [np.std(rc.decode(data)[~HOLE] - hills()[~HOLE]) for data in (undeclared, declared, whole)]
    assert errors[0] <= 1.03 * errors[1] <= 1.25 * errors[2]
    assert (rc.decode(undeclared)[HOLE] == LOWEST).all()


def test_the_residual_spends_nothing_under_a_hole():
    samples = np.random.default_rng(0).integers(1, 1000, (64, 128)).astype(np.uint16)
    samples[:, 64:] = 0
    assert len(rc.encode(samples, nodata=0, max_error=0)) < len(rc.encode(samples[:, :64], max_error=0)) + 40


@pytest.mark.parametrize("target", TARGETS, ids=str)
@pytest.mark.parametrize(
    ("dtype", "nodata"), [("uint8", 0), ("uint8", 255), ("int16", 3), ("float32", 2**23 + 9)]
)
def test_no_valid_sample_becomes_the_nodata_value(dtype, nodata, target):
    offset = {"uint8": -300, "int16": -500, "float32": 2**23 - 500}[dtype]
    samples = (hills() + offset).clip(*((1, 254) if dtype == "uint8" else (-np.inf, np.inf))).astype(dtype)
    samples[HOLE] = nodata
    data = rc.encode(samples, nodata=nodata, **target)
    assert rc.info(data)["nodata"] == api.decode_picture(data).metadata.nodata == nodata
    assert np.array_equal(rc.decode(data) == nodata, samples == nodata)
    assert worst(samples, rc.decode(data)) <= target.get("max_error", 400)
    assert np.array_equal(rc.decode(data, scale=2)[::2, ::2] == nodata, samples == nodata)
    assert np.array_equal(rc.decode(data, scale=0.5) == nodata, samples[1::2, 1::2] == nodata)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", [{}, {"max_error": 1}])
def test_holes_are_there_after_any_number_of_passes(method, target):
    data = rc.encode(holed(np.nan), method=method, **target)
    for iterations in (0, 1, 3):
        assert np.array_equal(np.isnan(rc.decode(data, iterations=iterations)), HOLE)
    assert rc.decode(data, iterations=10**6).tobytes() == rc.decode(data, smooth=False).tobytes()


@pytest.mark.parametrize("scale", [0.125, 0.5, 0.8, 2, 3.5])
@pytest.mark.parametrize(("value", "nodata"), [(np.nan, None), (-9999, -9999), (LOWEST, None)])
def test_holes_do_not_bleed_at_other_scales(scale, value, nodata):
    plateau = np.where(X < 40, hills(), 900 + hills() / 1000)  # level around the round hole
    samples = np.where(np.hypot(X - 90, Y - 50) < 15, value, plateau).astype(np.float32)
    scaled = rc.decode(rc.encode(samples, nodata=nodata, max_error=0.1), scale=scale)
    part = scaled[:, scaled.shape[1] * 2 // 3 :]
    holes = np.isnan(part) | (part == np.float32(value))
    assert holes.sum() == pytest.approx(np.pi * (15 * scale) ** 2, rel=0.25)
    assert np.abs(part[~holes] - 900).max() < 3


def test_a_hole_in_one_colour_leaves_the_others_alone():
    samples = colour(96, 112).astype(np.float32)
    plain = rc.decode(rc.encode(samples))
    holes = np.where(HOLE[..., None] & (np.arange(3) == 1), np.nan, samples)
    decoded = rc.decode(rc.encode(holes))
    assert np.array_equal(np.isnan(decoded), np.isnan(holes))
    assert np.std((decoded - samples)[HOLE][:, ::2]) < 1.3 * np.std((plain - samples)[HOLE][:, ::2])


@pytest.mark.parametrize("target", [{}, {"size": 99}, {"psnr": 40}, {"max_error": 0.1}])
@pytest.mark.parametrize("shape", [(1, 1), (9, 70), (5, 5, 4), (3, 3, 6)])
def test_a_picture_may_be_nothing_but_holes(target, shape):
    target = {"size": 400} if "size" in target and len(shape) == 3 else target
    for samples, nodata in ((np.full(shape, np.nan, np.float32), None), (np.full(shape, 255, np.uint8), 255)):
        data = rc.encode(samples, nodata=nodata, **target)
        assert rc.decode(data).tobytes() == samples.tobytes()
        assert rc.decode(data, scale=2)[::2, ::2].tobytes() == samples.tobytes()


def test_a_masked_array_comes_back_filled():
    masked = np.ma.array(hills(), mask=HOLE, fill_value=-1)
    assert np.array_equal(rc.decode(rc.encode(masked)) == -1, HOLE)


def test_nans_of_too_many_kinds_stay_nans_with_a_notice():
    samples = (0x7FC00001 + np.arange(400, dtype=np.uint32)).view(np.float32).reshape(20, 20)
    samples[-1, -3:] = np.inf, -np.inf, 1
    with pytest.warns(rc.RbfisWarning, match="kinds of NaN"):
        assert np.array_equal(rc.decode(rc.encode(samples, max_error=0)), samples, equal_nan=True)


@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_a_validity_mask_comes_back_and_only_a_bound_counts_what_it_hides(target):
    samples = np.where(HOLE, np.random.default_rng(0).uniform(200, 1000, HOLE.shape), hills()).astype(
        np.float32
    )
    encoded = api.encode_picture(pictures.Picture(samples, mask=~HOLE), **target)
    picture = api.decode_picture(encoded.data)
    assert np.array_equal(picture.mask, ~HOLE) and rc.info(encoded.data)["mask"]
    assert np.array_equal(api.decode_picture(encoded.data, scale=2).mask[::2, ::2], ~HOLE)
    if "max_error" in target:
        assert worst(samples, picture.samples) <= target["max_error"]
    else:
        assert psnr(samples[~HOLE], picture.samples[~HOLE]) == pytest.approx(encoded.psnr)
        assert len(encoded.data) <= 1.15 * len(rc.encode(hills(), **target)) + 150


def test_a_bound_counts_from_float64():
    samples = hills().astype(np.float64) + np.random.default_rng(0).random(HOLE.shape)
    with pytest.warns(rc.RbfisWarning, match="stored as float32"):
        assert worst(samples, rc.decode(rc.encode(samples, max_error=2e-4))) <= 2e-4
    with pytest.warns(rc.RbfisWarning) as notices:
        error = worst(samples, rc.decode(rc.encode(samples, max_error=0)))
    assert f"off by up to {error:.3g}" in str(notices[-1].message)


def masked_arrays():
    hidden = np.zeros((64, 64), bool)
    hidden[10:20, 5:30] = True
    every_byte = np.arange(64 * 64).reshape(64, 64).astype(np.uint8)
    yield np.ma.masked_array(every_byte, hidden)
    yield np.ma.masked_array(np.dstack([every_byte] * 3), np.dstack([hidden] * 3))
    yield np.ma.masked_array(hills(64, 64).astype(np.int16), hidden, fill_value=-9999)
    yield np.ma.masked_array(hills(64, 64), hidden, fill_value=np.nan)
    yield np.ma.masked_array(hills(64, 64))


@pytest.mark.filterwarnings("ignore::rbfis_codec.RbfisWarning")
@pytest.mark.parametrize("array", list(masked_arrays()))
def test_a_masked_array_comes_back_masked(array):
    for target in ({}, {"lossless": True}):
        back = rc.decode(rc.encode(array, **target), masked=True)
        assert np.array_equal(back.mask, np.ma.getmaskarray(array))
    assert np.array_equal(back.compressed(), array.compressed())


def test_a_mask_that_is_left_out_gets_a_notice():
    with pytest.warns(rc.RbfisWarning, match="validity mask"):
        data = rc.encode(next(masked_arrays()))
    with pytest.warns(rc.RbfisWarning, match="masked=True"):
        samples = rc.decode(data)
    assert np.array_equal(rc.decode(data, masked=False, strict=True), samples)
