"""What the search keeps beside the shared state. Errors and costs are in units of the step."""

from typing import NamedTuple

import numpy as np

from rbfis_codec.jit import Record, new_record
from rbfis_codec.methods.fractal.layout import LEVELS, MAX_TERMS, ROOT, SECTION, WIDEST
from rbfis_codec.methods.fractal.tables import waves
from rbfis_codec.methods.plane import STEP_BITS, Job, Settings


class Effort(NamedTuple):
    bit_price: float = 0.095  # the squared error that one bit is worth
    ranks: int = 8  # domains of the pool to try
    turns: int = 4  # steps that the search for an edge's direction may take
    margin: float = 1.1  # a map is costed in full if its rough cost is within this ratio of the best
    content: float = 6  # a node that costs no more than this many bits is not split
    hopeless: float = 1.3  # the pool is skipped if the node costs this many times its quarters
    easy: float = 4  # or no more than this many bits
    survey: int = 0
    weak: float = 1.2


EFFORTS = {effort: Effort() for effort in range(1, 10)}

WORKSPACE = np.dtype(
    [
        *((name, np.dtype(kind)) for name, kind in Effort.__annotations__.items()),
        ("maps", np.int64),
        ("unit", np.float32),  # one working sample
        ("root", np.int16, (ROOT, ROOT)),  # the samples to code
        ("targets", np.float32, (2, ROOT * ROOT)),  # the node's, in both frames
        ("error", np.float32, ROOT * ROOT),  # the target less a prediction
        ("ideal", np.float32, MAX_TERMS),  # the terms before rounding
        ("half", np.float32, (WIDEST, ROOT)),
        ("kept", np.float32, (3, MAX_TERMS)),
        ("tensor", np.int64, 3),
        ("expected", np.int64),  # the border's flattest direction
        ("least_rough", np.float64),
        # For the node in hand and each of its ancestors, by level:
        ("best", SECTION, LEVELS),
        ("best_terms", np.int32, (LEVELS, MAX_TERMS)),
        ("whole_cost", np.float64, LEVELS),
        ("split_cost", np.float64, LEVELS),
        ("flag_cost", np.float64, LEVELS),
        ("roughs", np.float64, LEVELS),
        ("quarter", np.int64, LEVELS),
        ("waves", np.float32, (2, LEVELS, WIDEST, ROOT)),
    ],
    align=True,
)


def new_workspace(job: Job, settings: Settings) -> Record:
    work = new_record(WORKSPACE)
    for name, value in EFFORTS[settings.effort]._asdict().items():
        work[name] = value
    work["maps"], work["unit"] = settings.maps, (1 << STEP_BITS) / job.step
    if job.method == "hybrid":
        for level in range(1, LEVELS):
            work["waves"][:, level, : 1 << level, : 1 << level] = waves(1 << level)
    return work
