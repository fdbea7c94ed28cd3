"""A series of channels as streams. This holds the arrays, and the kernels of `channel` do the work."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbfis_codec.coder.range_coder import start_reading
from rbfis_codec.constants import BIN_BITS, SOURCES
from rbfis_codec.kernels import Record, new_record, or_no_rows
from rbfis_codec.residual.channel import (
    HISTORY,
    SERIES,
    Buffers,
    add_to_history,
    code_levels,
    open_channel,
    residual_plane,
)
from rbfis_codec.residual.pyramid import half_shape
from rbfis_codec.residual.syntax import LEVELS, LMS

_SAMPLES_PER_TICK = 1 << 16


class Channel(NamedTuple):
    """What both sides know of a channel of int64 levels, from 0 to `top`."""

    shape: tuple[int, ...]
    top: int
    bin: int = 1 << BIN_BITS
    base: np.ndarray | None = None  # what the maps made of it
    uncoded: np.ndarray | None = None  # True where no level is wanted


class Parameters(NamedTuple):
    """The encoder's choices for a channel."""

    mode: int = LMS
    gains: tuple[int, ...] = ()  # of the earlier channels' residuals, latest first
    gain_shift: int = 0  # the gains' fractional bits
    error_shift: int = 0  # earlier errors are taken times 2^error_shift, since bands need not share a unit


class SeriesCoder:
    """Codes channels of one tile, in order: each one is predicted with the help of those before it."""

    def __init__(self, version: int, tick: Callable[[int], None]) -> None:
        self._version = version
        self._tick = tick
        self._series = new_record(SERIES, uncleared=("tables",))
        self._history: np.ndarray | None = None
        self._last_channel: tuple[np.ndarray, np.ndarray] | None = None  # its work and its base

    def decode(self, payload: bytes, channel: Channel) -> np.ndarray:
        """The levels. They belong to this object, and must not be changed."""
        coder = start_reading(payload)
        work = np.zeros((2, *channel.shape), np.int64)
        if channel.top:
            self._update_history()
            self.code(coder, work, channel, Parameters())
        return work[LEVELS]

    def code(self, coder: Record, work: np.ndarray, channel: Channel, parameters: Parameters) -> None:
        """Write the parameters and the levels in `work`, or read both. `syntax` describes `work`."""
        series = self._series
        series["mode"] = parameters.mode
        series["gains"] = parameters.gains + (0,) * (SOURCES - len(parameters.gains))
        series["gain_shift"] = parameters.gain_shift
        series["error_shift"] = parameters.error_shift
        buffers = self._buffers(work, channel)
        open_channel(coder, series, buffers, self._version, channel.top, channel.bin)

        height, width = channel.shape
        rows_per_tick = max(1, _SAMPLES_PER_TICK // width)
        for first in range(0, height, rows_per_tick):
            rows = min(rows_per_tick, height - first)
            code_levels(coder, series, buffers, rows)
            self._tick(rows * width)
        self._last_channel = work, buffers.base

    def _buffers(self, work: np.ndarray, channel: Channel) -> Buffers:
        height, width = channel.shape
        half = half_shape(channel.shape)
        return Buffers(
            work=work,
            base=or_no_rows(channel.base, width, np.int64),
            uncoded=or_no_rows(channel.uncoded, width, np.uint8),
            history=np.empty((0, height, width), np.int64) if self._history is None else self._history,
            predicted_base=np.empty((height, width), np.int64),
            half_work=np.empty((3, *half), np.int64),
            half_uncoded=np.empty(half, np.uint8),
        )

    def _update_history(self) -> None:
        """Add the last channel to the history. This waits for the next one, since often there is none."""
        if self._last_channel is None:
            return
        work, base = self._last_channel
        if self._history is None:
            self._history = np.zeros((HISTORY, *work.shape[1:]), np.int64)
        add_to_history(self._series, work, base, self._history)
        self._last_channel = None

    def _earlier_residuals(self) -> list[np.ndarray]:
        """What the channels before added to their bases, latest first."""
        if self._history is None:
            return []
        count = int(self._series["history_count"])
        return [self._history[residual_plane(count - 1 - back)] for back in range(min(count, SOURCES))]
