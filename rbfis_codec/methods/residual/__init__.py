"""The residual layer: corrects a decoded channel until no level is off by more than half a bin."""

from collections.abc import Callable

import numpy as np

from rbfis_codec.coder.range_coder import finish_writing, start_reading, start_writing
from rbfis_codec.jit import Record
from rbfis_codec.methods.residual.model import EARLIER, new_model
from rbfis_codec.methods.residual.syntax import code_rows

_TICK_SAMPLES = 1 << 16


class Residual:
    """Codes the channels of one tile, in order: each one is predicted with the help of those before it.

    Channels are int64[height, width] of levels from 0 to `top`, and `base` is what the maps made of one.
    """

    def __init__(self, top: int, bin: int, tick: Callable[[int], None]) -> None:
        self._top, self._bin, self._tick = top, bin, tick
        self._misses: list[np.ndarray] = []

    def encode(self, levels: np.ndarray, base: np.ndarray) -> tuple[bytes, np.ndarray]:
        """The payload, and the levels that it decodes to."""
        coder = start_writing()
        decoded = self._code(coder, levels.copy(), base)
        return finish_writing(coder), decoded

    def decode(self, payload: bytes, base: np.ndarray) -> np.ndarray:
        return self._code(start_reading(payload), np.zeros(base.shape, np.int64), base)

    def _code(self, coder: Record, levels: np.ndarray, base: np.ndarray) -> np.ndarray:
        height, width = levels.shape
        if self._top == 0:
            return levels
        misses = np.zeros((1 + EARLIER, height, width), np.int64)
        for age, earlier in enumerate(reversed(self._misses), 1):
            misses[age] = earlier
        model, base = new_model(self._top, self._bin), np.ascontiguousarray(base)
        rows = max(1, _TICK_SAMPLES // width)
        for first in range(0, height, rows):
            last = min(first + rows, height)
            code_rows(coder, model, levels, base, misses, first, last)
            self._tick((last - first) * width)
        self._misses.append(misses[0].copy())
        return levels
