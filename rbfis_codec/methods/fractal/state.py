"""Setting up a plane's state, going through its roots, and taking the result out."""

from collections.abc import Iterator, Sequence

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, new_record
from rbfis_codec.methods.fractal.layout import STATE
from rbfis_codec.methods.fractal.setup import open_plane, set_guide, take_plane
from rbfis_codec.methods.fractal.tables import state_tables
from rbfis_codec.methods.plane import Job, Reconstruction

UNCLEARED = "stream", "tables", "picture", "mode_info", "directions", "offsets", "guides", "guide_mode_info"


def new_state(shape: tuple[int, ...], job: Job) -> Record:
    state = new_record(STATE, UNCLEARED)
    for (outer, name), table in state_tables(job.method, job.version).items():
        state[outer][name] = table
    open_plane(state, shape, job.step, job.method == "hybrid", job.version)
    set_guides(state, job, [guide.attractor for guide in job.guides])
    return state


def set_guides(state: Record, job: Job, planes: Sequence[np.ndarray]) -> None:
    for number, (plane, guide) in enumerate(zip(planes, job.guides, strict=False)):
        set_guide(state, number, np.ascontiguousarray(plane), np.ascontiguousarray(guide.mode_info))


def roots(shape: tuple[int, ...], job: Job) -> Iterator[tuple[int, int]]:
    """The corner of each root, in order, telling the job of each finished row."""
    for top in rows_of_roots(shape, job):
        for left in range(0, shape[1], ROOT):
            yield left, top


def rows_of_roots(shape: tuple[int, ...], job: Job) -> Iterator[int]:
    height, width = shape
    for top in range(0, height, ROOT):
        yield top
        job.tick(min(ROOT, height - top) * width)


def reconstruction(state: Record) -> Reconstruction:
    shape = state["height"], state["width"]
    decoded = Reconstruction(np.empty(shape, np.int16), np.empty(shape, np.uint8))
    take_plane(state, decoded.attractor, decoded.mode_info)
    return decoded
