"""Writing a plane: plan each root, then code it as the decoder will."""

import numpy as np

from rbfis_codec.coder.range_coder import finish_writing, start_writing
from rbfis_codec.constants import ROOT
from rbfis_codec.methods.fractal.layout import REPEAT
from rbfis_codec.methods.fractal.roots import code_root, open_root
from rbfis_codec.methods.fractal.search.matching import file_squares, has_repeats, no_index
from rbfis_codec.methods.fractal.search.partition import plan_root
from rbfis_codec.methods.fractal.search.shapes import term_shapes
from rbfis_codec.methods.fractal.search.workspace import load_root, new_workspace
from rbfis_codec.methods.fractal.setup import code_switches
from rbfis_codec.methods.fractal.state import new_state, reconstruction, roots
from rbfis_codec.methods.plane import Job, Reconstruction, Settings


def encode_plane(samples: np.ndarray, job: Job, settings: Settings) -> tuple[bytes, Reconstruction]:
    state, work = new_state(samples.shape, job), new_workspace(job, settings)
    coder = start_writing(state["model"]["coder"])
    repeats = bool(work["kinds"] >> REPEAT & 1) and job.version > 1 and has_repeats(samples, job.step)
    index = file_squares(samples, job.step) if repeats else no_index()
    step_offsets = settings.step_offsets
    code_switches(state, repeats, step_offsets is not None)
    padded = np.pad(samples, [(0, -side % ROOT + 1) for side in samples.shape], mode="edge")
    for left, top in roots(samples.shape, job):
        open_root(state, 0 if step_offsets is None else step_offsets[top // ROOT, left // ROOT])
        load_root(work, padded[top : top + ROOT + 1, left : left + ROOT + 1], state["step"])
        plan_root(state, work, term_shapes(job.version), index, left, top)
        code_root(state, left, top)
    return finish_writing(coder), reconstruction(state)
