"""Domains of a section's own size: repeats, and the same square of another plane."""

import numpy as np
import pytest
from PIL import Image, ImageDraw

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.methods.fractal.search.recurrence import roots_with_repeats
from rbfis_codec.methods.fractal.search.repeat_index import COLUMN_BITS, FLAT, index_squares
from tests.methods.fractal.planes import job_at, photograph
from tests.samples import colour


def page(width=200, height=130):
    rng, image = np.random.default_rng(0), Image.new("L", (width, height), 255)
    for top in range(2, height, 15):
        words = rng.choice(["section", "domain", "factor", "attractor"], 6)
        ImageDraw.Draw(image).text((3, top), " ".join(words), font_size=12)
    return np.asarray(image)


def test_only_a_plane_that_repeats_itself_is_searched_for_repeats():
    step = job_at(20).step
    assert roots_with_repeats(page().astype(np.int16) * 64 - 8160, step)[:2, :3].all()
    assert not roots_with_repeats(photograph(), step).any()
    assert not roots_with_repeats(np.zeros((64, 64), np.int16), step).any()


def test_only_the_roots_that_repeat_something_earlier_are():
    plane = photograph(128, 192)
    plane[64:, 128:] = plane[5:69, 3:67]
    assert np.argwhere(roots_with_repeats(plane, job_at(10).step)).tolist() == [[1, 2]]


@pytest.mark.parametrize(("size", "part"), [(0, 1), (1, 2), (2, 4), (3, 8)])
def test_the_index_lists_each_square_under_the_pattern_of_its_light_parts(size, part):
    plane, step = photograph(41, 47), job_at(60).step
    listed = {}
    for y, x in np.ndindex(41 - 4 * part + 1, 47 - 4 * part + 1):
        sums = plane[y : y + 4 * part, x : x + 4 * part].reshape(4, part, 4, part).sum(axis=(1, 3)).ravel()
        key = int("".join(str(int(it > (sums.min() + sums.max()) // 2)) for it in sums), 2)
        if np.ptp(sums) > step * part // 32:
            listed.setdefault(key, []).append((y << COLUMN_BITS) + x)
    keys, starts, corners = (table[size] for table in index_squares(plane, step))
    assert listed and FLAT not in listed and starts[-1] == sum(map(len, listed.values()))
    for key, wanted in listed.items():
        assert corners[starts[key] : starts[key + 1]].tolist() == wanted
        assert keys[divmod(wanted[0], 1 << COLUMN_BITS)] == key


@pytest.mark.parametrize("method", ["fractal", "hybrid"])
def test_repeats_halve_a_page(method, monkeypatch):
    data = rc.encode(page(), method=method, psnr=20)
    maps = rc.read_maps(data)
    repeats = maps[maps["domain_size"] == maps["size"]]
    assert len(repeats) > 20 and (repeats["s"] == 255 / 256).all()
    for one in repeats:
        x, y, u, v, side = (int(one[name]) for name in ("x", "y", "domain_x", "domain_y", "size"))
        assert v + side <= y or u + side <= x or v // 64 == y // 64
    monkeypatch.setattr("rbfis_codec.methods.fractal.encoder.may_search_repeats", lambda *_: False)
    assert len(data) < 0.5 * len(rc.encode(page(), method=method, psnr=20))


def test_chroma_that_follows_luma_costs_next_to_nothing():
    grey = colour(160, 192)[..., 1]
    tinted = (grey[..., None] * [1, 0.7, 0.3]).astype(np.uint8)
    data = rc.encode(tinted, psnr=34)
    assert len(data) < 1.15 * len(rc.encode(tinted.mean(axis=2).round().astype(np.uint8), psnr=34.7))
    maps = rc.read_maps(data, domain_plane=True)
    guided = maps[maps["domain_plane"] != maps["plane"]]
    assert (guided["size"] ** 2).sum() > grey.size / 2 and (guided["domain_plane"] < guided["plane"]).all()
    assert (guided["domain_x"] == guided["x"]).all() and (np.abs(guided["s"]) < 1).all()
    assert rc.read_maps(data).tolist() == [row[:8] for row in maps.tolist()]


@pytest.mark.parametrize("tune", ["psnr", "visual"])
def test_all_planes_at_once_reach_the_attractor_from_any_start(tune):
    picture = np.dstack([page(96, 80)] * 3) // 2 + colour() // 2
    picture[:, 48:] = picture[:, :48]
    data = rc.encode(picture, size=1500, tune=tune)
    maps = rc.read_maps(data, domain_plane=True)
    own = maps["domain_plane"] == maps["plane"]
    assert not own.all() and (maps["domain_size"] == maps["size"])[own].any()
    start = np.random.default_rng(1).integers(256, size=picture.shape)
    assert np.array_equal(rc.decode(data, iterations=10**6, start=start), rc.decode(data, smooth=False))
    assert np.array_equal(list(api.iterates(data, start))[2], rc.decode(data, iterations=2, start=start))
