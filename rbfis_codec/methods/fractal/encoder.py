"""Writing a plane: plan each root, then code it as the decoder will."""

import numpy as np

from rbfis_codec.coder.range_coder import finish_writing, start_writing
from rbfis_codec.constants import ROOT
from rbfis_codec.methods.fractal.roots import code_root, open_root
from rbfis_codec.methods.fractal.search.partition import plan_root
from rbfis_codec.methods.fractal.search.recurrence import roots_with_repeats
from rbfis_codec.methods.fractal.search.repeat_index import empty_index, index_squares
from rbfis_codec.methods.fractal.search.shapes import term_shapes
from rbfis_codec.methods.fractal.search.workspace import may_search_repeats, new_workspace
from rbfis_codec.methods.fractal.setup import code_plane_flags
from rbfis_codec.methods.fractal.state import new_state, roots
from rbfis_codec.methods.plane import Job, Reconstruction, Settings


def encode_plane(samples: np.ndarray, job: Job, settings: Settings) -> tuple[bytes, Reconstruction]:
    samples = np.ascontiguousarray(samples)
    state = new_state(samples.shape, job)
    work = new_workspace(job, settings)
    coder = start_writing(state["model"]["coder"])
    step_offsets = settings.step_offsets
    repeating = roots_with_repeats(samples, job.step)
    code_plane_flags(state, may_search_repeats(work) and repeating.any(), step_offsets is not None)
    index = index_squares(samples, job.step) if state["has_repeats"] else empty_index()

    result = Reconstruction.empty(samples.shape)
    for left, top in roots(state, job, result):
        root = top // ROOT, left // ROOT
        work["searches_index"] = repeating[root]
        open_root(state, 0 if step_offsets is None else step_offsets[root])
        plan_root(state, work, term_shapes(job.version), index, samples, (left, top))
        code_root(state, left, top)
    return finish_writing(coder), result
