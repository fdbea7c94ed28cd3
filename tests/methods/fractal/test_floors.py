import numpy as np
import pytest

from rbfis_codec.coder.range_coder import start_writing
from rbfis_codec.constants import ROOT, ROOT_LOG_SIZE
from rbfis_codec.methods.fractal.roots import open_root
from rbfis_codec.methods.fractal.search.cost import LAMBDA
from rbfis_codec.methods.fractal.search.efforts import EFFORTS
from rbfis_codec.methods.fractal.search.partition import plan_root
from rbfis_codec.methods.fractal.search.repeat_index import empty_index
from rbfis_codec.methods.fractal.search.shapes import term_shapes
from rbfis_codec.methods.fractal.search.workspace import new_workspace
from rbfis_codec.methods.fractal.state import new_state
from rbfis_codec.methods.plane import Settings
from tests.methods.fractal.planes import job_at, photograph


def slow_floor(square):
    side = len(square)
    if side == 2:
        return 0
    v, u = np.mgrid[:side, :side].reshape(2, -1)
    basis = np.stack([np.ones_like(u), u, v, u * v], axis=1)
    whole = np.square(basis @ np.linalg.lstsq(basis, square.ravel())[0] - square.ravel()).sum()
    quarters = [quarter for half in np.vsplit(square, 2) for quarter in np.hsplit(half, 2)]
    return min(whole, EFFORTS[1].floor_split_bits * LAMBDA + sum(map(slow_floor, quarters)))


@pytest.mark.parametrize("levels", [5, 40])
def test_a_floor_is_the_cost_of_the_best_quadtree_of_patches(levels):
    samples, job = photograph(ROOT, ROOT), job_at(levels)
    state, work = new_state(samples.shape, job), new_workspace(job, Settings(effort=1))
    start_writing(state["model"]["coder"])
    open_root(state, 0)
    plan_root(state, work, term_shapes(), empty_index(), samples, (0, 0))
    in_steps = samples / (64 * levels)
    assert work["floors"][ROOT_LOG_SIZE, 0, 0] == pytest.approx(slow_floor(in_steps), rel=1e-3)
    assert work["floors"][3, 2, 5] == pytest.approx(slow_floor(in_steps[16:24, 40:48]), rel=1e-3)
