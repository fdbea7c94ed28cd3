import itertools

import numpy as np
import pytest

from rbfis_codec.coder.range_coder import start_writing
from rbfis_codec.constants import ROOT
from rbfis_codec.methods.fractal import quadtree
from rbfis_codec.methods.fractal.decoder import decode_plane, trace_plane
from rbfis_codec.methods.fractal.encoder import encode_plane
from rbfis_codec.methods.fractal.roots import code_root, open_root
from rbfis_codec.methods.fractal.search.cost import LAMBDA
from rbfis_codec.methods.fractal.search.partition import plan_root
from rbfis_codec.methods.fractal.search.repeat_index import empty_index
from rbfis_codec.methods.fractal.search.shapes import term_shapes
from rbfis_codec.methods.fractal.search.workspace import new_workspace
from rbfis_codec.methods.fractal.state import new_state, roots
from rbfis_codec.methods.plane import Reconstruction, Settings
from tests.methods.fractal.planes import job_at, photograph, squared_error

METHODS = ["fractal", "hybrid"]


def z_order(x, y, side):
    if side == 2:
        return [(x, y)]
    half = side // 2
    return [cell for dy in (0, half) for dx in (0, half) for cell in z_order(x + dx, y + dy, half)]


def test_the_order_of_cells_is_raster_then_z():
    first = z_order(0, 0, ROOT)
    assert [quadtree.cell_offset(number) for number in range(len(first))] == first
    assert [quadtree.cell_number(x, y) for x, y in first] == list(range(len(first)))
    order = [cell for top in (0, 64, 128) for left in (0, 64, 128) for cell in z_order(left, top, ROOT)]
    for one, other in np.random.default_rng(0).integers(len(order), size=(5000, 2)):
        if one != other:
            assert quadtree.comes_before(*order[one], *order[other]) == (one < other)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("effort", [1, 4, 6])
def test_the_search_sees_the_samples_that_the_decoder_will(method, effort):
    samples, job = photograph(101, 123), job_at(20, method)
    state, work = new_state(samples.shape, job), new_workspace(job, Settings(effort=effort))
    start_writing(state["model"]["coder"])
    for left, top in roots(state, job, Reconstruction.empty(samples.shape)):
        open_root(state, 0)
        plan_root(state, work, term_shapes(), empty_index(), samples, (left, top))
        planned = state["picture"][:101, :123].copy()
        state["picture"][top : top + ROOT, left : left + ROOT] = 0
        code_root(state, left, top)
        assert np.array_equal(state["picture"][:101, :123], planned)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_the_decoder_gives_the_encoders_plane(method, seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 100, 2).tolist())
    samples = photograph(*shape) if seed % 2 else rng.choice(np.int16([-8192, 0, 8191]), shape)
    job = job_at(int(rng.choice([1, 10, 100])), method)
    payload, written = encode_plane(samples, job, Settings(effort=4))
    read = decode_plane(payload, shape, job)
    assert np.array_equal(read.attractor, written.attractor) and np.array_equal(
        read.mode_info, written.mode_info
    )
    assert squared_error(samples, read.attractor) / samples.size < (0.6 * job.step / 16) ** 2


@pytest.mark.parametrize("method", METHODS)
def test_the_estimated_bits_add_up_to_the_payload(method):
    samples, job = photograph(), job_at(12, method)
    payload, _ = encode_plane(samples, job, Settings(effort=4))
    assert sum(trace_plane(payload, samples.shape, job).bits.values()) == pytest.approx(
        8 * len(payload), abs=24
    )


@pytest.mark.parametrize("method", METHODS)
def test_domains_and_effort_lower_the_cost(method):
    samples, job = photograph(), job_at(20, method)

    def cost(settings):
        payload, decoded = encode_plane(samples, job, settings)
        return squared_error(samples, decoded.attractor) / (job.step / 16) ** 2 + LAMBDA * 8 * len(payload)

    costs = [cost(Settings(effort=4, maps=False)), *(cost(Settings(effort=effort)) for effort in (1, 4, 7))]
    assert all(before > after for before, after in itertools.pairwise(costs))


def test_luma_makes_a_chroma_plane_of_the_same_shapes_cheaper():
    _, luma = encode_plane(photograph(), job_at(10), Settings(effort=4))
    chroma = photograph() // 2
    alone, guided = (
        encode_plane(chroma, job_at(10, luma=known), Settings(effort=4)) for known in (None, luma)
    )
    costs = [
        squared_error(chroma, decoded.attractor) / 640**2 + LAMBDA * 8 * len(payload)
        for payload, decoded in (alone, guided)
    ]
    assert costs[1] < costs[0]
