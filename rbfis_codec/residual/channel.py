"""One channel's stream: its parameters, any half-size channel, then its levels.

The same kernels write and read.
"""

from typing import NamedTuple

import numpy as np

from rbfis_codec.coder.adaptive import NUMBER_SLOTS, code_signed, reset_slots
from rbfis_codec.coder.range_coder import CODER, code_raw_bits
from rbfis_codec.constants import SOURCES
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.residual import pyramid, versions
from rbfis_codec.residual.match_model import MATCH_MODEL, clear_tables, reset_match_slots
from rbfis_codec.residual.model import EARLIER_ERRORS, KEY_PLANE, MODEL, start_channel
from rbfis_codec.residual.syntax import ERRORS, LEVELS, LMS, PYRAMID, code_rows, reset_model, uses_match_model

_MODE_BITS = 2
GAIN_SHIFT_BITS = 5
MAX_GAIN = 1 << 12
MAX_ERROR_SHIFT = 24

# The planes of the history are `syntax`'s `earlier`, then a ring of the latest channels' residuals.
_FIRST_RESIDUAL_PLANE = KEY_PLANE + 1
HISTORY = _FIRST_RESIDUAL_PLANE + SOURCES  # the most that are of use

# Sizes at which no prediction overflows.
_MAX_BASE = 1 << 34
_MAX_ERROR = 1 << 32

_KEY_MASK = (1 << 32) - 1
_KEY_MULTIPLIER = 65599

_HALF_BASE = 2  # the plane of `half_work` that follows the levels and the errors

SERIES = np.dtype(
    [
        ("history_count", np.int64),  # of the channels that have been added to the history
        ("is_within_channel", np.int64),
        # Most series use only one of the models, so each is reset when it is first needed.
        ("has_started", np.int64),
        ("has_started_half_model", np.int64),
        ("has_started_match_model", np.int64),
        # The parameters of the current channel, which `series.Parameters` describes:
        ("mode", np.int64),
        ("gains", np.int64, SOURCES),
        ("gain_shift", np.int64),
        ("error_shift", np.int64),
        ("gain_slots", np.int32, (NUMBER_SLOTS, 2)),
        ("error_shift_slots", np.int32, (NUMBER_SLOTS, 2)),
        ("scratch", np.int64, pyramid.SCRATCH_LENGTH),
        ("model", MODEL),
        ("half_model", MODEL),
        ("matches", MATCH_MODEL),
    ],
    align=True,
)
"""What the channels of one series share. It starts as zeros."""


class Buffers(NamedTuple):
    """The arrays of a channel. `syntax` describes the first three."""

    work: np.ndarray
    base: np.ndarray
    uncoded: np.ndarray
    history: np.ndarray  # starts as zeros, and has no planes in a series of one channel
    predicted_base: np.ndarray  # room for the base plus what earlier channels and the half-size one add
    half_work: np.ndarray  # room for the half-size channel's levels, errors and base
    half_uncoded: np.ndarray


_BUFFERS = Buffers._make(
    [
        Array(np.int64, 2, "height", "width"),
        Array(np.int64, "base rows", "width", read_only=True),
        Array(np.uint8, "uncoded rows", "width", read_only=True),
        Array(np.int64, "planes", "height", "width"),
        Array(np.int64, "height", "width"),
        Array(np.int64, 3, "half height", "half width"),
        Array(np.uint8, "half height", "half width"),
    ]
)


def history_planes(channels: int) -> int:
    """Those that a series needs. No channel is predicted from the last."""
    return _FIRST_RESIDUAL_PLANE + min(channels - 1, SOURCES) if channels > 1 else 0


@entry(CODER, SERIES, _BUFFERS, int, int, int, int, decodes=True)
def code_channel(
    coder: Record, series: Record, buffers: Buffers, version: int, top: int, bin: int, rows: int
) -> None:
    """Write or read a channel's next so many rows. The call after its last row starts the next channel."""
    if not series.is_within_channel:
        _open_channel(coder, series, buffers, version, top, bin)
    base = buffers.predicted_base if _predicts_base(series) else buffers.base
    earlier = buffers.history[: _FIRST_RESIDUAL_PLANE if series.history_count else 0]
    arrays = buffers.work, base, buffers.uncoded, earlier
    code_rows(coder, series.model, series.matches, arrays, series.mode, rows)
    series.is_within_channel = series.model.y < buffers.work.shape[1]
    if len(buffers.history) and not series.is_within_channel:
        _add_to_history(series, buffers.work, buffers.base, buffers.history)


@kernel
def _open_channel(coder: Record, series: Record, buffers: Buffers, version: int, top: int, bin: int) -> None:
    """Write or read all that comes before the levels."""
    if not (series.has_started and versions.keeps_model_between_channels(version)):
        reset_model(series.model, version)
    if not series.has_started:
        reset_slots(series.gain_slots)
        reset_slots(series.error_shift_slots)
        series.has_started = True
    _code_parameters(coder, series, version)

    if _predicts_base(series):
        limits = (0, top) if versions.clamps_base_to_levels(version) else (-_MAX_BASE, _MAX_BASE)
        _predict_base(series, buffers, limits)
    if series.error_shift:
        _shift_earlier_errors(buffers.history, series.error_shift)
    if series.mode == PYRAMID:
        if not series.has_started_half_model:
            reset_model(series.half_model, version)
            series.has_started_half_model = True
        _code_half_channel(coder, series, buffers, top, bin)
    if uses_match_model(series.mode):
        if not series.has_started_match_model:
            reset_match_slots(series.matches)
            series.has_started_match_model = True
        clear_tables(series.matches)
    start_channel(series.model, top, bin, buffers.predicted_base.shape[1])


@kernel
def _add_to_history(series: Record, work: np.ndarray, base: np.ndarray, history: np.ndarray) -> None:
    """Make a coded channel one that the next are predicted from. Each loop is simple enough to vectorise."""
    residuals = history[residual_plane(series.history_count, len(history))]
    for y in range(len(residuals)):
        levels = work[LEVELS, y]
        for x in range(len(levels)):
            history[1, y, x] = history[0, y, x]
            history[0, y, x] = work[ERRORS, y, x]
        for x in range(len(levels)):
            history[KEY_PLANE, y, x] = (history[KEY_PLANE, y, x] * _KEY_MULTIPLIER + levels[x]) & _KEY_MASK
        for x in range(len(levels)):
            residuals[y, x] = levels[x] - (base[y, x] if len(base) else 0)
    series.history_count += 1


@kernel
def residual_plane(channel: int, planes: int) -> int:
    """Where a history of so many planes has a channel's levels less the base that it was given."""
    return _FIRST_RESIDUAL_PLANE + channel % (planes - _FIRST_RESIDUAL_PLANE)


@kernel
def _code_parameters(coder: Record, series: Record, version: int) -> None:
    sources = min(series.history_count, SOURCES)
    if not versions.has_full_parameters(version):
        series.gains[0] = code_raw_bits(coder, 1, series.gains[0]) if sources else 0
        return
    series.mode = code_raw_bits(coder, _MODE_BITS, series.mode)
    if not sources:
        return
    for source in range(sources):
        gain = code_signed(coder, series.gain_slots, series.gains[source])
        series.gains[source] = _clamp_size(gain, MAX_GAIN)
    series.gain_shift = code_raw_bits(coder, GAIN_SHIFT_BITS, series.gain_shift) if _has_gains(series) else 0
    error_shift = code_signed(coder, series.error_shift_slots, series.error_shift)
    series.error_shift = _clamp_size(error_shift, MAX_ERROR_SHIFT)


@kernel
def _has_gains(series: Record) -> bool:
    return series.gains[0] != 0 or series.gains[1] != 0 or series.gains[2] != 0


@kernel
def _predicts_base(series: Record) -> bool:
    return series.mode == PYRAMID or _has_gains(series)


@kernel
def _predict_base(series: Record, buffers: Buffers, limits: tuple[int, int]) -> None:
    """The given base, plus the weighted sum of the earlier channels' residuals.

    It may be written over the earliest of those, which no later channel needs.
    """
    low, high = limits
    history = buffers.history
    half = (1 << series.gain_shift) >> 1
    for y in range(len(buffers.predicted_base)):
        row = series.scratch[: buffers.predicted_base.shape[1]]
        for x in range(len(row)):
            row[x] = half
        for source in range(SOURCES):
            gain = series.gains[source]
            if gain:
                residuals = history[residual_plane(series.history_count - 1 - source, len(history)), y]
                for x in range(len(row)):
                    row[x] += gain * residuals[x]
        for x in range(len(row)):
            given = buffers.base[y, x] if len(buffers.base) else 0
            buffers.predicted_base[y, x] = min(max((row[x] >> series.gain_shift) + given, low), high)


@kernel
def _shift_earlier_errors(history: np.ndarray, shift: int) -> None:
    """Multiply them by 2^`shift`."""
    left = max(shift, 0)
    right = max(-shift, 0)
    for plane in range(EARLIER_ERRORS):
        for y in range(history.shape[1]):
            row = history[plane, y]
            for x in range(len(row)):
                row[x] = _clamp_size((row[x] << left) >> right, _MAX_ERROR)


@kernel
def _code_half_channel(coder: Record, series: Record, buffers: Buffers, top: int, bin: int) -> None:
    """Code what the predicted base leaves, at half the size, and add that to the predicted base."""
    levels = buffers.half_work[LEVELS]
    errors = buffers.half_work[ERRORS]
    base = buffers.half_work[_HALF_BASE]
    height, width = base.shape
    for y in range(height):
        for x in range(width):
            levels[y, x] = errors[y, x] = 0
            base[y, x] = buffers.predicted_base[2 * y, 2 * x]
            buffers.half_uncoded[y, x] = buffers.uncoded[2 * y, 2 * x] if len(buffers.uncoded) else 0
    if not coder.reading:
        _downsample_levels(series, buffers, top)

    has_base = len(buffers.base) > 0 or _has_gains(series)  # a base of zeros would only take time
    base_if_any = base[: height if has_base else 0]
    no_earlier_channels = buffers.history[:0]
    arrays = buffers.half_work[:_HALF_BASE], base_if_any, buffers.half_uncoded, no_earlier_channels
    start_channel(series.half_model, top, bin, width)
    code_rows(coder, series.half_model, series.matches, arrays, LMS, height)

    for y in range(height):
        for x in range(width):
            levels[y, x] -= base[y, x]
    pyramid.add_upsampled(levels, buffers.predicted_base, series.scratch)


@kernel
def _downsample_levels(series: Record, buffers: Buffers, top: int) -> None:
    """Find the half-size levels to write."""
    levels = buffers.half_work[LEVELS]
    base = buffers.half_work[_HALF_BASE]
    filtered_base = buffers.half_work[ERRORS]  # borrowed, and left as zeros
    pyramid.add_downsampled(buffers.work[LEVELS], levels, series.scratch)
    pyramid.add_downsampled(buffers.predicted_base, filtered_base, series.scratch)
    for y in range(base.shape[0]):
        for x in range(base.shape[1]):
            deviation = levels[y, x] - filtered_base[y, x]
            levels[y, x] = min(max(base[y, x] + deviation, 0), top)
            filtered_base[y, x] = 0


@kernel
def _clamp_size(value: int, largest: int) -> int:
    return min(max(value, -largest), largest)
