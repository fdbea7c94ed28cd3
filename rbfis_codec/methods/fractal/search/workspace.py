"""What the search keeps beside the shared state. Errors and costs are in units of the step."""

import numpy as np

from rbfis_codec.constants import ROOT, STEP_BITS
from rbfis_codec.kernels import Record, new_record
from rbfis_codec.methods.fractal.layout import DIRECTIONS, LEVELS, MAX_TERMS, SECTION, WIDEST
from rbfis_codec.methods.fractal.quantisers import PHASES
from rbfis_codec.methods.fractal.search.efforts import EFFORTS, Effort, effort_of
from rbfis_codec.methods.fractal.search.retries import KINDS, RETRY_SIDE
from rbfis_codec.methods.fractal.tables import waves
from rbfis_codec.methods.plane import Job, Settings

_SHAKE = 0.09  # the most that a retry moves a sample of the target
_MOST_RETRIES = max(effort.retries for effort in EFFORTS.values())

_MEMO = np.dtype([("tries", np.int16), ("direction", np.int16), ("flag_cost", np.float32)], align=True)
_PATH = np.dtype(
    [("cost", np.float64), ("count", np.int32), ("parent", np.int32), ("terms", np.int32, MAX_TERMS)],
    align=True,
)
_KEPT_CELLS = RETRY_SIDE // 2, RETRY_SIDE // 2
_KEPT = np.dtype(
    [
        ("plan", SECTION, RETRY_SIDE**2 // 4),
        ("terms", np.int32, RETRY_SIDE**2),
        ("samples", np.int16, (RETRY_SIDE, RETRY_SIDE)),
        ("mode_info", np.uint8, _KEPT_CELLS),
        ("courses", np.uint8, _KEPT_CELLS),
        ("offsets", np.int16, (*_KEPT_CELLS, 2)),
    ],
    align=True,
)

WORKSPACE = np.dtype(
    [
        *((name, np.dtype(kind)) for name, kind in Effort.__annotations__.items()),
        ("unit", np.float32),  # one working sample
        ("source", np.int16, (ROOT + 1, ROOT + 1)),  # the root's samples, and a row and a column more
        ("root", np.float32, (ROOT, ROOT)),  # and the target for them
        ("leans", np.float32, (2, ROOT, ROOT)),  # see `foresight`
        # See `retries`:
        ("shakes", np.float32, (_MOST_RETRIES + 1, RETRY_SIDE, RETRY_SIDE)),
        ("memos", _MEMO, (LEVELS, ROOT // 2, ROOT // 2)),
        ("kept", _KEPT),
        ("attempt", np.int64),
        ("attempt_cost", np.float64),
        # For the node in hand:
        ("targets", np.float32, (2, ROOT * ROOT)),  # in both frames
        ("leaning", np.float64),
        ("paths", _PATH, (2, PHASES)),  # see `trellis`
        ("error", np.float32, ROOT * ROOT),  # the target less a prediction
        ("ideal", np.float32, MAX_TERMS),  # the terms before rounding
        ("half", np.float32, (WIDEST, ROOT)),  # hybrid's, transformed along one axis
        ("inner_costs", np.float32, MAX_TERMS),  # of each term, net of what it saves
        ("last_costs", np.float32, MAX_TERMS),  # and the same if it were the last
        ("tensor", np.int64, 3),  # of the target
        ("expected", np.int64),  # the border's flattest direction
        ("directions", np.int64, DIRECTIONS + 4),  # waiting to be tried
        ("repeat", np.int64, 2),  # the best offset so far
        ("repeat_cost", np.float64),
        ("waves", np.float32, (2, LEVELS, WIDEST, ROOT)),
        # For that node and each of its ancestors, by level:
        ("best", SECTION, LEVELS),
        ("best_terms", np.int32, (LEVELS, MAX_TERMS)),
        ("whole_cost", np.float64, LEVELS),
        ("split_cost", np.float64, LEVELS),  # so far
        ("flag_cost", np.float64, LEVELS),  # of saying that it is whole
        ("least_rough", np.float64, LEVELS),
        ("roughs", np.float64, (LEVELS, KINDS)),  # the least for each kind
        ("best_directions", np.int64, LEVELS),
        ("split_flag_cost", np.float64, LEVELS),
        ("tries", np.int64, LEVELS),  # see `retries`
        ("quarter", np.int64, LEVELS),  # the next to search
    ],
    align=True,
)


def new_workspace(job: Job, settings: Settings) -> Record:
    work = new_record(WORKSPACE)
    for name, value in effort_of(job.method, settings.effort)._asdict().items():
        work[name] = value
    work["kinds"], work["unit"] = work["kinds"] * settings.maps, (1 << STEP_BITS) / job.step
    if work["retries"]:
        work["shakes"] = np.random.default_rng(0).uniform(-_SHAKE, _SHAKE, work["shakes"].shape)
    if job.method == "hybrid":
        for level in range(1, LEVELS):
            work["waves"][:, level, : 1 << level, : 1 << level] = waves(1 << level)
    return work


def load_root(work: Record, source: np.ndarray, step: int) -> None:
    """`source` has the root's samples, and a row and a column more."""
    work["source"], work["root"], work["unit"] = source, source[:ROOT, :ROOT], (1 << STEP_BITS) / step
    work["memos"]["tries"] = 0
