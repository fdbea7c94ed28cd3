"""Writing a plane: plan each root, then code it as the decoder will."""

import numpy as np

from rbfis_codec.coder.range_coder import finish_writing, start_writing
from rbfis_codec.constants import ROOT
from rbfis_codec.methods.fractal.roots import code_root, open_root
from rbfis_codec.methods.fractal.search.partition import plan_root
from rbfis_codec.methods.fractal.search.repeat_index import empty_index, has_repeats, index_squares
from rbfis_codec.methods.fractal.search.shapes import term_shapes
from rbfis_codec.methods.fractal.search.workspace import load_root, may_search_repeats, new_workspace
from rbfis_codec.methods.fractal.setup import code_plane_flags
from rbfis_codec.methods.fractal.state import new_state, reconstruction, roots
from rbfis_codec.methods.plane import Job, Reconstruction, Settings


def encode_plane(samples: np.ndarray, job: Job, settings: Settings) -> tuple[bytes, Reconstruction]:
    state = new_state(samples.shape, job)
    work = new_workspace(job, settings)
    coder = start_writing(state["model"]["coder"])
    step_offsets = settings.step_offsets
    wants_repeats = may_search_repeats(work) and has_repeats(samples, job.step)
    code_plane_flags(state, wants_repeats, step_offsets is not None)
    index = index_squares(samples, job.step) if state["has_repeats"] else empty_index()

    # Whole roots, and the row and the column after them that the lookahead reads.
    padded = np.pad(samples, [(0, -side % ROOT + 1) for side in samples.shape], mode="edge")
    for left, top in roots(samples.shape, job):
        open_root(state, 0 if step_offsets is None else step_offsets[top // ROOT, left // ROOT])
        load_root(work, padded[top : top + ROOT + 1, left : left + ROOT + 1], state["step"])
        plan_root(state, work, term_shapes(job.version), index, left, top)
        code_root(state, left, top)
    return finish_writing(coder), reconstruction(state)
