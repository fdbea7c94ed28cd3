import io
import re

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.encoder.rate_control.knob_search import RootFinder
from rbfis_codec.encoder.tiles import TileEncoder
from tests.samples import METHODS, colour, grey, photo, psnr, terrain

PHOTOS = {"grey": photo()[40:232, 150:406], "colour": colour(144, 160)}


@pytest.fixture
def trials(monkeypatch):
    """A list that grows by one for each time that the picture is encoded."""
    calls, code_maps = [], TileEncoder.code_maps
    monkeypatch.setattr(
        TileEncoder, "code_maps", lambda *args, **more: calls.append(1) or code_maps(*args, **more)
    )
    return calls


@pytest.mark.parametrize("name", PHOTOS)
@pytest.mark.parametrize("quality", [10, 50, 90])
def test_tuned_for_psnr_a_quality_has_about_jpegs(name, quality):
    samples, file = PHOTOS[name], io.BytesIO()
    Image.fromarray(samples).save(file, "JPEG", quality=quality)
    ours = psnr(samples, rc.decode(rc.encode(samples, quality=quality, tune="psnr")))
    assert ours == pytest.approx(psnr(samples, np.asarray(Image.open(file))), abs=3)


def test_quality_buys_psnr_and_defaults_to_75():
    files = [rc.encode(grey(), quality=quality) for quality in (0, 20, 62.5, 75, 97, 100)]
    assert (np.diff([psnr(grey(), rc.decode(data)) for data in files]) > 0).all()
    assert files[3] == rc.encode(grey())


def test_a_picture_of_few_levels_is_kept_exactly():
    labels = grey() // 64
    assert np.array_equal(rc.decode(rc.encode(labels)), labels)
    assert np.array_equal(rc.decode(rc.encode(labels, bpp=1)), labels)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "bpp"), [("grey", 0.25), ("grey", 3.3), ("colour", 1.0)])
def test_sizes_are_filled_but_never_exceeded(method, name, bpp, trials):
    samples = PHOTOS[name]
    limit = bpp * samples.shape[0] * samples.shape[1] / 8
    assert 0.97 * limit <= len(rc.encode(samples, bpp=bpp, method=method)) <= limit
    assert len(trials) <= 4 or method == "paper"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "target"), [("grey", 28), ("grey", 44), ("grey", 58), ("colour", 35)])
def test_psnr_is_reached_closely(method, name, target, trials):
    samples = PHOTOS[name]
    assert target <= psnr(samples, rc.decode(rc.encode(samples, psnr=target, method=method))) <= target + 0.2
    assert len(trials) <= 4 or method == "paper"


@pytest.mark.parametrize(("dtype", "target"), [("uint16", 60), ("uint16", 100), ("float32", 120)])
def test_psnr_past_the_maps_comes_from_the_residual(dtype, target):
    samples = terrain(dtype, 0, 65535, 3)
    assert target <= psnr(samples, rc.decode(rc.encode(samples, psnr=target))) <= target + 0.2


@pytest.mark.parametrize("samples", [grey(), terrain("float32", -1, 1)], ids=["uint8", "float32"])
@pytest.mark.parametrize("target", [{"psnr": 1000}, {"size": 10**12}, {"bpp": 1e300}])
def test_a_boundless_target_is_lossless(samples, target):
    assert np.array_equal(rc.decode(rc.encode(samples, **target)), samples)


def test_deep_pictures_fill_sizes_past_the_maps():
    samples = terrain("float32", -1, 1)
    limit = 2 * samples.size
    assert 0.97 * limit <= len(rc.encode(samples, size=limit)) <= limit


def test_a_tiny_psnr_gives_a_tiny_file():
    assert len(rc.encode(grey(), psnr=1)) < 40


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "samples", [grey(), np.dstack([colour(), grey(80, 96)]), grey() * 0], ids=["grey", "alpha", "flat"]
)
def test_a_refusal_names_the_smallest_size(method, samples):
    with pytest.raises(rc.RbfisError, match="smallest possible") as refusal:
        rc.encode(samples, size=5, method=method)
    smallest = int(re.search(r"is (\d+) bytes", str(refusal.value))[1])
    assert len(rc.encode(samples, size=smallest, method=method)) <= smallest
    with pytest.raises(rc.RbfisError, match=f"is {smallest} bytes"):
        rc.encode(samples, size=smallest - 1, method=method)


@pytest.mark.parametrize("seed", range(12))
def test_limits_hold_on_awkward_pictures(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 40, 2)
    kinds = (
        rng.integers(0, 256, shape),
        np.indices(shape).sum(axis=0) % 2 * 255,
        (rng.random(shape) < 0.02) * 9,
    )
    samples, method = kinds[seed % 3].astype(np.uint8), METHODS[seed // 4]
    size, target = int(rng.integers(40, 400)), rng.uniform(10, 70)
    assert len(rc.encode(samples, size=size, method=method)) <= size
    assert psnr(samples, rc.decode(rc.encode(samples, psnr=target, method=method))) >= target


@pytest.mark.parametrize(
    "truth", [lambda x: 5 - 1.3 * x, lambda x: 2 - 0.3 * x, lambda x: 6 - x**3 / 20, lambda x: 9 * np.exp(-x)]
)
def test_the_search_finds_the_window_when_its_model_is_wrong(truth):
    settings = np.geomspace(1, 1e4, 200)
    search = RootFinder(settings, 4 - np.log(settings), aim=1, most_trials=12)
    for setting in search:
        search.record(setting, measured := truth(np.log(setting)))
    assert measured == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("dtype", "marker"), [("int16", -32768), ("uint16", 65535), ("float32", -9999), ("float32", -3e38)]
)
def test_a_no_data_value_does_not_cost_the_terrain_its_detail(dtype, marker):
    heights = terrain(dtype, 236, 1076)
    holed = heights.copy()
    holed[10:20, 30:] = marker
    land = holed == heights
    plain, marked = (
        rc.decode(rc.encode(samples))[land] - heights[land].astype(float) for samples in (heights, holed)
    )
    assert marked.std() < 1.5 * plain.std()
