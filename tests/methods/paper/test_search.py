import math

import numpy as np
import pytest

from rbfis_codec.constants import MIN_STEP
from rbfis_codec.methods.paper import blocks
from rbfis_codec.methods.paper.decoder import read_rifs
from rbfis_codec.methods.paper.encoder import encode_plane
from rbfis_codec.methods.paper.geometry import Geometry
from rbfis_codec.methods.paper.rifs import Rifs
from rbfis_codec.methods.paper.search import EXPANDING, TEARING, TRIED, Rules, choose_maps
from rbfis_codec.methods.plane import Job, Settings
from tests.methods.paper import naive
from tests.methods.paper.planes import maps_of, noise, terrain


def searched(plane, geometry, tolerance, epsilon, window=99):
    rifs = Rifs(plane.shape, geometry)
    rules = [Rules(float(tolerance), float(epsilon), window) for _ in geometry.sizes]
    rules[-1] = rules[-1]._replace(tolerance=math.inf)
    return rifs, choose_maps(plane, rifs, rules, lambda _: None).sum(axis=0)


def test_mu_of_a_bump_by_hand():
    bump = np.zeros((3, 3), np.int16)
    bump[1, 1] = 18  # two of the six lines have a mean distance of 6
    assert blocks.mu(np.stack([bump, -bump])).tolist() == [2, -2]


def test_mu_counts_a_line_that_balances_on_its_chord_as_below():
    wave = np.tile(np.array([0, 10, 0, -10, 0], np.int16), (5, 1))
    assert blocks.mu(wave) == -2


@pytest.mark.parametrize("count", [2, 3, 4, 9, 17, 33])
def test_mu_is_the_slow_mu(count):
    stack = noise((6, count, count), count)
    assert blocks.mu(stack) == pytest.approx([float(naive.mu(block)) for block in stack], abs=1e-9)


def test_mu_of_a_mapped_block_is_s_times_its_mu():
    block = terrain((9, 9))
    y, x = np.mgrid[:9, :9]
    assert blocks.mu(-2 * block + 7 * x - 3 * y + 5 * x * y + 11) == pytest.approx(-2 * blocks.mu(block))


@pytest.mark.parametrize(
    ("shape", "delta", "ratio", "smallest", "tolerance", "epsilon"),
    [
        ((33, 33), 8, 2, 2, 90, math.inf),
        ((33, 33), 8, 2, 1, 70, 20),
        ((30, 43), 8, 2, 2, 90, 10),
        ((40, 37), 8, 3, 2, 90, 25),
        ((38, 41), 12, 2, 3, 160, 15),
        ((35, 37), 8, 4, 2, 120, 30),
    ],
)
def test_the_search_is_the_slow_search(shape, delta, ratio, smallest, tolerance, epsilon):
    plane = terrain(shape, delta + ratio) + noise(shape) // 100
    expected, expanding, tearing = naive.search(plane, delta, ratio, smallest, tolerance, epsilon)
    rifs, tally = searched(plane, Geometry(delta, ratio * delta, smallest), tolerance, epsilon)

    assert maps_of(rifs) == expected
    assert (tally[EXPANDING], tally[TEARING]) == (expanding, tearing)
    assert len({size for _, _, size in expected}) > 1
    assert any(s for s, _, _ in expected.values())
    assert expanding and (tearing or epsilon == math.inf)


def test_the_pool_is_the_nearest_domains():
    rifs, tally = searched(terrain((65, 129)), Geometry(4, 8, 4), 0, math.inf, window=3)
    maps = maps_of(rifs)
    assert tally[TRIED] == 9 * len(maps)
    assert {(dx - x) // 8 + (x % 8 > 0) for (x, _, _), (s, dx, _) in maps.items() if s and 8 <= x < 120} == {
        -1,
        0,
        1,
    }


def test_a_flat_pool_gives_plain_patches():
    y, x = np.mgrid[:33, :33]
    rifs, _ = searched((3 * x * y - 20 * x).astype(np.int16), Geometry(8, 16, 1), 0.01, math.inf)
    assert list(maps_of(rifs).values()) == [(0, 0, 0)] * 16


@pytest.mark.parametrize(("delta", "ratio", "seed"), [(32, 2, 0), (32, 2, 1), (27, 3, 2)])
def test_the_maps_of_an_attractor_are_recovered(delta, ratio, seed):
    # The data are zero on every domain's sides, so the surface is continuous whatever the maps.
    rng, psi = np.random.default_rng(seed), ratio * delta
    points = np.zeros((3 * psi + 1,) * 2)
    nodes = points[::delta, ::delta]
    nodes[:] = rng.uniform(1500, 3000, nodes.shape)
    nodes[::ratio] = nodes[:, ::ratio] = 0
    maps = {
        (x, y, delta): (
            rng.choice([-1, 1]) * rng.integers(3, 8) / 16,
            *(psi * rng.integers(0, 3, 2)).tolist(),
        )
        for y in range(0, 3 * psi, delta)
        for x in range(0, 3 * psi, delta)
    }
    surface = np.zeros_like(points)
    for _ in range(20):
        surface = naive.apply(maps, points, ratio, surface)
    plane = np.rint(surface).astype(np.int16)

    settings = Settings(effort=4, delta=delta, psi=psi, tolerance=64, epsilon=1)
    payload, decoded = encode_plane(plane, Job("paper", MIN_STEP), settings)
    assert maps_of(read_rifs(payload, plane.shape, MIN_STEP)[0]) == maps
    assert np.abs(decoded.attractor - surface).max() < 3
    assert len(payload) < 4 * len(maps) + 2 * nodes.size
