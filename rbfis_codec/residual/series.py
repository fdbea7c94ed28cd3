"""A series of channels as streams. This holds the arrays, and the kernels of `channel` do the work."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbfis_codec.coder.range_coder import checked_payload, load_payload, start_writing
from rbfis_codec.constants import BIN_BITS, SOURCES
from rbfis_codec.kernels import new_record, or_no_rows
from rbfis_codec.residual.channel import SERIES, Buffers, code_channel, history_planes, residual_plane
from rbfis_codec.residual.pyramid import half_shape
from rbfis_codec.residual.syntax import LEVELS, LMS

_SAMPLES_PER_TICK = 1 << 16


class Channel(NamedTuple):
    """What both sides know of a channel of int64 levels, from 0 to `top`."""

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
    """Codes channels of one shape, in order: each one is predicted with the help of those before it.

    A stack has hundreds of small channels, so they share one range coder and one set of buffers. The levels
    that a method returns are overwritten by the next channel's, and must not be changed.
    """

    def __init__(
        self, shape: tuple[int, ...], version: int, tick: Callable[[int], None], channels: int = 1
    ) -> None:
        """There will be at most so many `channels`."""
        self._version = version
        self._tick = tick
        self._series = new_record(SERIES, uncleared=("tables",))
        self._coder = start_writing()
        self._channels = 0  # that have been coded
        height, width = shape
        half = half_shape(shape)
        history = np.zeros((history_planes(channels), height, width), np.int64)
        self._buffers = Buffers(
            work=np.empty((2, height, width), np.int64),
            base=or_no_rows(None, width, np.int64),
            uncoded=or_no_rows(None, width, np.uint8),
            history=history,
            predicted_base=history[-1] if len(history) else np.empty((height, width), np.int64),
            half_work=np.empty((3, *half), np.int64),
            half_uncoded=np.empty(half, np.uint8),
        )

    def decode(self, payload: bytes, channel: Channel) -> np.ndarray:
        """The levels."""
        load_payload(self._coder, checked_payload(payload))
        if not channel.top:
            return np.zeros_like(self._buffers.predicted_base)
        levels = self._start_channel(channel)
        self._code(channel)
        return levels

    def _start_channel(self, channel: Channel) -> np.ndarray:
        """Returns the buffer for its levels, which holds zeros."""
        work, _, _, *rest = self._buffers
        width = work.shape[2]
        base = or_no_rows(channel.base, width, np.int64)
        uncoded = or_no_rows(channel.uncoded, width, np.uint8)
        self._buffers = Buffers(work, base, uncoded, *rest)
        if len(self._buffers.history):  # this channel's plane there is free until its end
            self._buffers = self._buffers._replace(predicted_base=self._residuals_of(self._channels))
        work.fill(0)
        return work[LEVELS]

    def _set_parameters(self, parameters: Parameters) -> None:
        """Those that `_code` is to write."""
        self._series["mode"] = parameters.mode
        self._series["gains"] = parameters.gains + (0,) * (SOURCES - len(parameters.gains))
        self._series["gain_shift"] = parameters.gain_shift
        self._series["error_shift"] = parameters.error_shift

    def _code(self, channel: Channel) -> None:
        """Write the parameters and the levels, or read both."""
        height, width = self._buffers.predicted_base.shape
        rows_per_tick = max(1, _SAMPLES_PER_TICK // width)
        for first in range(0, height, rows_per_tick):
            rows = min(rows_per_tick, height - first)
            code_channel(
                self._coder, self._series, self._buffers, self._version, channel.top, channel.bin, rows
            )
            self._tick(rows * width)
        self._channels += 1

    def _earlier_residuals(self) -> list[np.ndarray]:
        """What the channels before added to their bases, latest first."""
        latest = range(self._channels - 1, -1, -1)[:SOURCES]
        return [self._residuals_of(channel) for channel in latest]

    def _residuals_of(self, channel: int) -> np.ndarray:
        history = self._buffers.history
        return history[residual_plane(channel, len(history))]
