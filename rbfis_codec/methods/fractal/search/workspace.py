"""What the search keeps beside the shared state. Errors and costs are in units of the step."""

import numpy as np

from rbfis_codec.constants import ROOT, STEP_BITS
from rbfis_codec.kernels import Record, kernel, new_record
from rbfis_codec.methods.fractal.dependent_quantisation import QUANTISER_STATES, unit_of
from rbfis_codec.methods.fractal.layout import (
    DIRECTIONS,
    KINDS,
    LOG_SIZES,
    MAX_FREQUENCIES,
    MAX_TERMS,
    REPEAT,
    SECTION,
)
from rbfis_codec.methods.fractal.search.efforts import EFFORTS, Effort, effort_of
from rbfis_codec.methods.fractal.search.floors import MOMENTS
from rbfis_codec.methods.fractal.tables import bases
from rbfis_codec.methods.plane import Job, Settings

_PERTURBATION = 0.09  # the most that a retry moves a sample of the target
_MOST_RETRIES = max(effort.retries for effort in EFFORTS.values())
_RETRY_SIDE = 1 << max(effort.retry_log_size for effort in EFFORTS.values())
_RETRY_CELLS = _RETRY_SIDE // 2, _RETRY_SIDE // 2

_NODE = np.dtype(
    [
        ("best", SECTION),  # the best map so far for the whole node
        ("whole_cost", np.float64),  # and its cost
        ("split_cost", np.float64),  # of the quarters searched so far, and the floors of the others
        ("floor", np.float64),  # see `floors`
        ("quarters_floor", np.float64),  # the least that its quarters can cost
        ("quarters_searched", np.int64),
        ("whole_flag_cost", np.float64),  # of saying that the node is whole
        ("split_flag_cost", np.float64),
        ("least_estimate", np.float64),  # of any map's cost
        ("estimates", np.float64, KINDS),  # the least for each kind
        ("best_direction", np.int64),
        ("shortlist", np.int64),  # see `retries`
        ("best_terms", np.int32, MAX_TERMS),
    ],
    align=True,
)
_FIRST_SEARCH = np.dtype(
    [("shortlist", np.int16), ("direction", np.int16), ("split_flag_cost", np.float32)], align=True
)
_ATTEMPT = np.dtype(
    [
        ("cost", np.float64),
        ("plan", SECTION, _RETRY_SIDE**2 // 4),
        ("terms", np.int32, _RETRY_SIDE**2),
        ("samples", np.int16, (_RETRY_SIDE, _RETRY_SIDE)),
        ("mode_info", np.uint8, _RETRY_CELLS),
        ("directions", np.uint8, _RETRY_CELLS),
        ("offsets", np.int16, (*_RETRY_CELLS, 2)),
    ],
    align=True,
)
_PATH = np.dtype(
    [("cost", np.float64), ("count", np.int32), ("parent", np.int32), ("terms", np.int32, MAX_TERMS)],
    align=True,
)

WORKSPACE = np.dtype(
    [
        *((name, np.dtype(kind)) for name, kind in Effort.__annotations__.items()),
        ("bases", np.float32, (2, LOG_SIZES, MAX_FREQUENCIES, ROOT)),
        ("transposed_bases", np.float32, (2, LOG_SIZES, ROOT * ROOT)),  # each a square, row after row
        # The current root:
        ("per_step", np.float32),  # turns working samples into steps
        ("term_unit", np.float64),  # of dependent quantisation, as the decoder rounds it
        ("source", np.int16, (ROOT + 1, ROOT + 1)),  # its samples, and a row and a column more
        ("root_target", np.float32, (ROOT, ROOT)),  # the same, but perturbed during a retry
        ("biases", np.float32, (2, ROOT, ROOT)),  # see `lookahead`
        ("moments", np.float64, (ROOT // 2, ROOT // 2, MOMENTS)),  # see `floors`
        ("floors", np.float32, (LOG_SIZES, ROOT // 2, ROOT // 2)),
        ("searches_index", np.int64),  # whether repeats are looked for in it, other than its neighbours'
        ("nodes", _NODE, LOG_SIZES),  # the current node and its ancestors, by log size
        # See `retries`:
        ("perturbations", np.float32, (_MOST_RETRIES + 1, _RETRY_SIDE, _RETRY_SIDE)),
        ("first_searches", _FIRST_SEARCH, (LOG_SIZES, ROOT // 2, ROOT // 2)),
        ("best_attempt", _ATTEMPT),
        ("attempt", np.int64),
        # The current node:
        ("targets", np.float32, (2, ROOT * ROOT)),  # [transposed]
        ("bias_energy", np.float64),  # see `lookahead`
        ("target_tensor", np.int64, 3),
        ("predicted_direction", np.int64),
        ("direction_queue", np.int64, DIRECTIONS + 4),
        ("best_offset", np.int64, 2),  # of a repeat
        ("best_offset_cost", np.float64),
        # The current map:
        ("error", np.float32, ROOT * ROOT),  # the target less the map's prediction
        ("transformed_down", np.float32, (MAX_FREQUENCIES, ROOT)),  # half way to `hybrid`'s coefficients
        ("spectrum", np.float32, (MAX_FREQUENCIES, ROOT)),  # those, by frequency down and across
        ("coefficients", np.float32, MAX_TERMS),  # the terms before quantisation
        ("inner_costs", np.float32, MAX_TERMS),  # of each term, net of what it saves
        ("last_costs", np.float32, MAX_TERMS),  # and the same if it were the last
        ("paths", _PATH, (2, QUANTISER_STATES)),  # see `trellis`
    ],
    align=True,
)


def new_workspace(job: Job, settings: Settings) -> Record:
    work = new_record(WORKSPACE)
    effort = effort_of(job.method, settings.effort, is_chroma=job.luma is not None)
    if not settings.maps:
        effort = effort._replace(kinds=0)
    for name, value in effort._asdict().items():
        work[name] = value
    work["per_step"] = (1 << STEP_BITS) / job.step
    if effort.retries:
        shape = work["perturbations"].shape
        work["perturbations"] = np.random.default_rng(0).uniform(-_PERTURBATION, _PERTURBATION, shape)
    if job.method == "hybrid":
        for log_size in range(1, LOG_SIZES):
            side = 1 << log_size
            work["bases"][:, log_size, :side, :side] = bases(side)
            square = np.pad(bases(side), [(0, 0), (0, max(side - MAX_FREQUENCIES, 0)), (0, 0)])
            work["transposed_bases"][:, log_size, : side * side] = square.transpose(0, 2, 1).reshape(2, -1)
    return work


def may_search_repeats(work: Record) -> bool:
    return bool(work["kinds"] & (1 << REPEAT))


@kernel
def load_root(state: Record, work: Record, samples: np.ndarray, left: int, top: int) -> None:
    """Take in the root at this corner, once its step is set. Off the plane, the last samples repeat."""
    work.per_step = (1 << STEP_BITS) / state.step
    work.term_unit = unit_of(state.step) / state.step
    height, width = samples.shape
    inside = min(width - left, ROOT + 1)
    for y in range(ROOT + 1):
        row, source = samples[min(top + y, height - 1), left:], work.source[y]
        for x in range(inside):
            source[x] = row[x]
        for x in range(inside, ROOT + 1):
            source[x] = row[inside - 1]
    for y in range(ROOT):
        for x in range(ROOT):
            work.root_target[y, x] = work.source[y, x]
    for log_size in range(1, LOG_SIZES):
        for row_number in range(ROOT >> log_size):
            for column in range(ROOT >> log_size):
                work.first_searches[log_size, row_number, column].shortlist = 0
