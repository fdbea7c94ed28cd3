import numpy as np
import pytest

from rbfis_codec.constants import HIGHEST, LOWEST
from rbfis_codec.methods.paper.decoder import read_rifs, trace_plane
from rbfis_codec.methods.paper.encoder import encode_plane
from rbfis_codec.methods.paper.geometry import Geometry
from rbfis_codec.methods.paper.rifs import Rifs
from rbfis_codec.methods.plane import Settings
from tests.methods.paper import naive
from tests.methods.paper.planes import job, maps_of, noise, photograph

SIZES = [(16, 32, None), (16, 64, 4), (8, 24, None), (12, 24, None), (9, 27, None), (10, 50, 5)]
SHAPE = (90, 115)


def coded(delta, psi, smallest):
    settings = Settings(effort=4, delta=delta, psi=psi, smallest=smallest)
    return encode_plane(photograph(*SHAPE), job(40), settings)[0]


def system(*sizes):
    return read_rifs(coded(*sizes), SHAPE, job(40).step)[0]


@pytest.mark.parametrize("sizes", SIZES)
def test_a_pass_is_the_papers_w_rounded(sizes):
    rifs, start = system(*sizes), noise(SHAPE)
    expected = naive.apply(maps_of(rifs), rifs.points, rifs.geometry.ratio, start).clip(LOWEST, HIGHEST)
    assert np.abs(rifs.apply(start) - expected).max() <= 0.5 + 1e-6


@pytest.mark.parametrize("sizes", SIZES)
def test_one_pass_from_any_start_meets_the_corner_conditions(sizes):
    rifs = system(*sizes)
    corners = np.zeros(SHAPE, bool)
    for x, y, size in maps_of(rifs):
        corners[y : y + size + 1 : size, x : x + size + 1 : size] = True
    assert np.array_equal(rifs.apply(noise(SHAPE))[corners], rifs.points[corners])


def test_each_pass_makes_one_more_level_of_the_dyadic_grid_exact():
    rifs, plane = system(16, 32, 16), noise(SHAPE)
    attractor = rifs.attractor()
    for spacing in (16, 8, 4, 2, 1):
        assert not np.array_equal(plane[::spacing, ::spacing], attractor[::spacing, ::spacing])
        plane = rifs.apply(plane)
        assert np.array_equal(plane[::spacing, ::spacing], attractor[::spacing, ::spacing])


@pytest.mark.parametrize("sizes", SIZES)
def test_the_attractor_is_that_of_exact_arithmetic(sizes):
    rifs, plane = system(*sizes), np.zeros(SHAPE)
    maps = maps_of(rifs)
    for _ in range(6 if rifs.geometry.is_dyadic else 40):
        plane = naive.apply(maps, rifs.points, rifs.geometry.ratio, plane).clip(LOWEST, HIGHEST)
    assert np.abs(rifs.attractor() - plane).max() < 16  # a quarter of an 8-bit level


@pytest.mark.parametrize("sizes", SIZES)
def test_iteration_reaches_the_decoded_plane_from_any_start(sizes):
    trace = trace_plane(coded(*sizes), SHAPE, job(40))
    for plane in (noise(SHAPE), np.full(SHAPE, LOWEST, np.int16), trace.reconstruction.attractor + 1):
        for _ in range(200):
            plane = trace.apply(plane)
        assert np.array_equal(plane, trace.reconstruction.attractor)


@pytest.mark.parametrize("sizes", SIZES[2:])
def test_turning_the_rounding_changes_a_pass_by_a_few_working_samples_at_most(sizes):
    start = noise(SHAPE)
    turned = trace_plane(coded(*sizes), SHAPE, job(40)).apply(start)
    assert np.abs(turned - system(*sizes).apply(start)).max() <= 4


@pytest.mark.parametrize("sizes", SIZES)
def test_the_listed_maps_contract_tile_the_plane_and_take_samples_to_samples(sizes):
    listed, stored = trace_plane(coded(*sizes), SHAPE, job(40)).maps, maps_of(system(*sizes))
    assert (np.abs(listed["s"]) < 1).all() and listed["s"].any()
    assert (listed["domain_size"] > listed["size"]).all()

    covered = np.zeros((SHAPE[0] - 1, SHAPE[1] - 1), int)
    for _, x, y, size, domain_x, domain_y, domain_size, s in listed.tolist():
        covered[y : y + size, x : x + size] += 1
        half = domain_size / size / 2  # from the domain's corner to what lands on the first pixel's centre
        if s:
            assert (s, domain_x + half - 0.5, domain_y + half - 0.5) == stored[x, y, size]
        else:
            assert (domain_x, domain_y, domain_size) == (x - size / 2, y - size / 2, 2 * size)
    assert (covered == 1).all()


def test_a_start_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="plane of"):
        Rifs((9, 9), Geometry(4, 8, 1)).apply(np.zeros((8, 9), np.int16))
