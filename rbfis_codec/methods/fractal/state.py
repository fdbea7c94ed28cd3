"""Setting up a plane's state, going through its rows of roots, and taking the result out."""

from collections.abc import Iterator

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, new_record
from rbfis_codec.methods.fractal.layout import STATE
from rbfis_codec.methods.fractal.setup import open_plane, set_guide, take_rows
from rbfis_codec.methods.fractal.tables import state_tables
from rbfis_codec.methods.plane import Job, Reconstruction

UNCLEARED = "stream", "tables", "picture", "mode_info", "directions", "offsets", "guides", "guide_mode_info"


def new_state(shape: tuple[int, ...], job: Job) -> Record:
    state = new_record(STATE, UNCLEARED)
    for (outer, name), table in state_tables(job.method, job.version).items():
        state[outer][name] = table
    open_plane(state, shape, job.step, job.method == "hybrid", job.version)
    return state


def set_guides(state: Record, guides: list[Reconstruction], rows: slice) -> None:
    for number, guide in enumerate(guides):
        attractor = np.ascontiguousarray(guide.attractor[rows])
        set_guide(state, number, rows.start, attractor, np.ascontiguousarray(guide.mode_info[rows]))


def rows_of_roots(state: Record, job: Job, result: Reconstruction) -> Iterator[int]:
    """The top of each row of roots, once its guides are there. Once coded, it goes to `result`."""
    height, width = result.attractor.shape
    for first in range(0, height, job.rows_at_once):
        rows = slice(first, min(first + job.rows_at_once, height))
        job.wait_for_guides(rows.stop)
        set_guides(state, job.guides, rows)
        for top in range(first, rows.stop, ROOT):
            yield top
            job.tick(min(ROOT, height - top) * width)
        take_rows(state, first, result.attractor[rows], result.mode_info[rows])
        job.share_rows(result, rows)


def roots(state: Record, job: Job, result: Reconstruction) -> Iterator[tuple[int, int]]:
    """Likewise, the corner of each root."""
    for top in rows_of_roots(state, job, result):
        for left in range(0, state["width"], ROOT):
            yield left, top
