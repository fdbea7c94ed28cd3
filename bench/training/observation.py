"""Decoding training planes with a log of every modelled bit, and of what each section's patch missed.

The log comes from a changed kernel, so Numba compiles the decoder in this process.
"""

from collections.abc import Iterable

import numpy as np

from bench.training import patches
from bench.training.planes import Coded
from rbfis_codec.coder import context_model
from rbfis_codec.coder.context_model import CONTEXTS, SHARED_CONTEXTS, SHARED_HIDDEN_CONTEXTS, Contexts
from rbfis_codec.coder.range_coder import CAPACITY, checked_payload
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.kernels.compiler.front_end import compiled
from rbfis_codec.methods.fractal.roots import code_root, open_root
from rbfis_codec.methods.fractal.setup import open_payload
from rbfis_codec.methods.fractal.state import new_state, roots
from rbfis_codec.methods.plane import Reconstruction

# The columns of a logged bit: the shared contexts, three of its own, the stage and the symbol context,
# its decision's embedding, and its value.
OWN_COLUMN = SHARED_CONTEXTS + SHARED_HIDDEN_CONTEXTS
DECISION_COLUMN = OWN_COLUMN + 5
VALUE_COLUMN = DECISION_COLUMN + 1
UNUSED_CONTEXT = CONTEXTS - 1  # it stands for no symbol context, and its first weight counts the log

_COLUMNS = VALUE_COLUMN + 1
_LOG_START = 1 << 20  # the log lies in the stream's buffer, past any training payload
_LOG_LENGTH = (CAPACITY - _LOG_START) // (2 * _COLUMNS)
_PER_PLANE = 50_000  # bits kept of one plane, so that large files do not drown small ones

_learn = context_model._learn


@kernel
def _learn_and_log(model: Record, decision: int, contexts: Contexts, error: int) -> None:
    _learn(model, decision, contexts, error)
    count = model.weights[UNUSED_CONTEXT, 0]
    if count == _LOG_LENGTH:
        return
    model.weights[UNUSED_CONTEXT, 0] += 1
    symbol_context = model.symbol_context or UNUSED_CONTEXT
    bit = 1 if error > 0 else 0
    own = contexts[0], contexts[1], contexts[2], model.stage_context, symbol_context, CONTEXTS + decision, bit
    for column in range(_COLUMNS):
        value = model.shared_contexts[column] if column < OWN_COLUMN else own[column - OWN_COLUMN]
        at = _LOG_START + 2 * (count * _COLUMNS + column)
        model.coder.stream[at] = value & 255
        model.coder.stream[at + 1] = value >> 8


def observe(planes: Iterable[Coded], with_patches: bool) -> tuple[np.ndarray, list[np.ndarray]]:
    """The logged bits, int16[bit, column], and if wanted the `patches.OBSERVATION`s of each root."""
    context_model._learn = _learn_and_log
    bits, observations = [], []
    for coded in planes:
        state = new_state(coded.samples.shape, coded.job)
        open_payload(state, checked_payload(coded.payload))
        for left, top in roots(state, coded.job, Reconstruction.empty(coded.samples.shape)):
            state["plan"]["log_size"] = 0
            open_root(state, 0)
            compiled(code_root)(state, left, top)
            if with_patches:
                observations.append(patches.observe_root(state, coded, left, top))
        bits.append(_logged_bits(state))
    return np.concatenate(bits), observations


def _logged_bits(state: Record) -> np.ndarray:
    count = state["model"]["weights"][UNUSED_CONTEXT, 0]
    stream = state["model"]["coder"]["stream"]
    log = stream[_LOG_START:][: 2 * _COLUMNS * count].view("<i2").reshape(count, _COLUMNS)
    return log[np.random.default_rng(0).permutation(count)[:_PER_PLANE]]
