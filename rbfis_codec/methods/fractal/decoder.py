"""Reading a plane. Every domain is decoded before its section, so one ordered pass lands on the attractor."""

from collections.abc import Sequence

import numpy as np

from rbfis_codec.coder.range_coder import checked_payload
from rbfis_codec.kernels import Record
from rbfis_codec.methods.fractal.iteration import apply_maps, list_maps
from rbfis_codec.methods.fractal.layout import PATCH_TERMS, PURPOSES, SECTION
from rbfis_codec.methods.fractal.roots import read_row
from rbfis_codec.methods.fractal.setup import open_payload
from rbfis_codec.methods.fractal.state import new_state, rows_of_roots, set_guides
from rbfis_codec.methods.plane import MAP, Job, Reconstruction, Trace


def decode_plane(payload: bytes, shape: tuple[int, ...], job: Job) -> Reconstruction:
    result = job.destination or Reconstruction.empty(shape)
    _read(payload, job, result, np.empty(0, SECTION), np.empty(0, np.int32))
    return result


def trace_plane(payload: bytes, shape: tuple[int, ...], job: Job) -> Trace:
    height, width = shape
    cells = ((height + 1) // 2) * ((width + 1) // 2)
    sections = np.empty(cells, SECTION)
    terms = np.empty(PATCH_TERMS * cells, np.int32)
    result = Reconstruction.empty(shape)
    state = _read(payload, job, result, sections, terms)
    sections = sections[: state["listed_sections"]].copy()
    terms = terms[: state["listed_terms"]].copy()

    def apply(plane: np.ndarray, guides: Sequence[np.ndarray] = ()) -> np.ndarray:
        state = new_state(shape, job)
        given = [Reconstruction(it, guide.mode_info) for it, guide in zip(guides, job.guides, strict=False)]
        set_guides(state, given + job.guides[len(given) :], slice(0, height))
        image = np.empty((height + 1, width + 1), np.int16)
        apply_maps(state, sections, terms, np.ascontiguousarray(plane, np.int16), image)
        return image[:height, :width].copy()

    maps = np.zeros(len(sections), MAP)
    guides = np.empty(len(sections), np.int8)
    list_maps(sections, maps, guides)
    bits = dict(zip(PURPOSES, state["bits"].tolist(), strict=True))
    return Trace(result, maps, bits, apply, guides)


def _read(
    payload: bytes, job: Job, result: Reconstruction, sections: np.ndarray, terms: np.ndarray
) -> Record:
    state = new_state(result.attractor.shape, job)
    open_payload(state, checked_payload(payload))
    for top in rows_of_roots(state, job, result):
        read_row(state, top, sections, terms)
    return state
