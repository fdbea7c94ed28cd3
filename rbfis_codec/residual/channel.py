"""One channel's stream: its plan, any sketch, then its levels. The same kernels write and read."""

from typing import NamedTuple

import numpy as np

from rbfis_codec.coder.adaptive import NUMBER_SLOTS, code_signed, reset_slots
from rbfis_codec.coder.range_coder import CODER, code_plain
from rbfis_codec.constants import SOURCES
from rbfis_codec.kernels import Array, Record, entry, kernel
from rbfis_codec.residual import sketch
from rbfis_codec.residual.matches import MATCHES, clear_tables, reset_matches
from rbfis_codec.residual.model import EARLIER, MODEL, reset_model, start_channel
from rbfis_codec.residual.syntax import MATCHING, PLAIN, SKETCHED, code_rows

MAX_GAIN, SHIFT_BITS, MAX_ECHO = 1 << 12, 5, 24
ADDED = EARLIER + 1  # where in the history the planes of what channels added to their bases start
HISTORY = ADDED + SOURCES

_MAX_BASE, _MAX_MISS = 1 << 34, 1 << 32  # in size, so that no prediction overflows
_KEY_MASK = (1 << 32) - 1
_KEY_FACTOR = 65599

SERIES = np.dtype(
    [
        ("count", np.int64),  # of the channels in the history
        ("modes", np.int64),  # a bit for each that has been used, since most models never are
        # The plan of the channel in hand, which `streams.Plan` describes:
        ("mode", np.int64),
        ("gains", np.int64, SOURCES),
        ("shift", np.int64),
        ("echo", np.int64),
        ("plan_slots", np.int32, (2, NUMBER_SLOTS, 2)),
        ("scratch", np.int64, sketch.ROW),
        ("model", MODEL),
        ("sketch_model", MODEL),
        ("matches", MATCHES),
    ],
    align=True,
)
"""What the channels of one series share. It starts as zeros."""


class Sheets(NamedTuple):
    """The arrays of a channel. `syntax` describes the first three."""

    work: np.ndarray
    base: np.ndarray
    skipped: np.ndarray
    history: np.ndarray  # starts as zeros, and may have no planes for the first channel: see `take_in`
    guess: np.ndarray  # room for a base that the plan derives
    sketch: np.ndarray  # room for a sketch's work and base, at half the size
    sketch_skipped: np.ndarray


_WORK, _BASE = Array(np.int64, 2, "height", "width"), Array(np.int64, "base rows", "width", read_only=True)
_HISTORY = Array(np.int64, "planes", "height", "width")
_SHEETS = Sheets._make(
    [
        *(_WORK, _BASE, Array(np.uint8, "skipped rows", "width", read_only=True), _HISTORY),
        Array(np.int64, "height", "width"),
        Array(np.int64, 3, "half height", "half width"),
        Array(np.uint8, "half height", "half width"),
    ]
)


@entry(CODER, SERIES, _SHEETS, int, int, int, decodes=True)
def open_channel(coder: Record, series: Record, sheets: Sheets, version: int, top: int, bin: int) -> None:
    """Write or read all that comes before the levels."""
    if version == 1 or not series.modes:
        reset_model(series.model, version)
    if not series.modes:
        reset_slots(series.plan_slots)
    _code_plan(coder, series, version)
    if _has_guess(series):
        _guess(series, sheets, (0, top) if version == 1 else (-_MAX_BASE, _MAX_BASE))
    if series.echo:
        _scale_misses(sheets.history, series.echo)
    if series.mode == SKETCHED:
        if not series.modes >> SKETCHED & 1:
            reset_model(series.sketch_model, version)
        _code_sketch(coder, series, sheets, top, bin)
    if series.mode >= MATCHING:
        if not series.modes >> MATCHING:
            reset_matches(series.matches)
        clear_tables(series.matches)
    series.modes |= 1 << series.mode
    start_channel(series.model, top, bin, sheets.guess.shape[1])


@entry(CODER, SERIES, _SHEETS, int, decodes=True)
def code_levels(coder: Record, series: Record, sheets: Sheets, rows: int) -> None:
    """The next so many rows."""
    base, earlier = (
        sheets.guess if _has_guess(series) else sheets.base,
        sheets.history[: ADDED if series.count else 0],
    )
    code_rows(
        coder, series.model, series.matches, (sheets.work, base, sheets.skipped, earlier), series.mode, rows
    )


@entry(SERIES, _WORK, _BASE, _HISTORY, decodes=True)
def take_in(series: Record, work: np.ndarray, base: np.ndarray, history: np.ndarray) -> None:
    """Make a coded channel an earlier one. The history is `syntax`'s `earlier`, then what each added."""
    added = history[added_plane(series.count)]
    for y in range(len(added)):
        for x in range(added.shape[1]):
            level = work[0, y, x]
            history[1, y, x], history[0, y, x] = history[0, y, x], work[1, y, x]
            history[EARLIER, y, x] = (history[EARLIER, y, x] * _KEY_FACTOR + level) & _KEY_MASK
            added[y, x] = level - (base[y, x] if len(base) else 0)
    series.count += 1


@kernel
def added_plane(channel: int) -> int:
    return ADDED + channel % SOURCES


@kernel
def _code_plan(coder: Record, series: Record, version: int) -> None:
    gains, sources = series.gains, min(series.count, SOURCES)
    if version == 1:  # a channel can only follow the one before
        gains[0] = code_plain(coder, 1, gains[0]) if sources else 0
        return
    series.mode = code_plain(coder, 2, series.mode)
    if sources:
        for number in range(sources):
            gain = code_signed(coder, series.plan_slots[0], gains[number])
            gains[number] = min(max(gain, -MAX_GAIN), MAX_GAIN)
        series.shift = code_plain(coder, SHIFT_BITS, series.shift) if _has_gains(series) else 0
        series.echo = min(max(code_signed(coder, series.plan_slots[1], series.echo), -MAX_ECHO), MAX_ECHO)


@kernel
def _has_gains(series: Record) -> bool:
    return series.gains[0] != 0 or series.gains[1] != 0 or series.gains[2] != 0


@kernel
def _has_guess(series: Record) -> bool:
    return series.mode == SKETCHED or _has_gains(series)


@kernel
def _guess(series: Record, sheets: Sheets, limits: tuple[int, int]) -> None:
    """The base, plus the weighted sum of what the channels before added to theirs."""
    low, high = limits
    for y in range(len(sheets.guess)):
        row = sheets.guess[y]
        for x in range(len(row)):
            row[x] = 1 << series.shift >> 1
        for number in range(SOURCES):
            gain = series.gains[number]
            for x in range(len(row) if gain else 0):
                row[x] += gain * sheets.history[added_plane(series.count - 1 - number), y, x]
        for x in range(len(row)):
            base = sheets.base[y, x] if len(sheets.base) else 0
            row[x] = min(max((row[x] >> series.shift) + base, low), high)


@kernel
def _scale_misses(history: np.ndarray, echo: int) -> None:
    for plane in range(EARLIER):
        for y in range(history.shape[1]):
            row = history[plane, y]
            for x in range(len(row)):
                row[x] = min(max(row[x] << max(echo, 0) >> max(-echo, 0), -_MAX_MISS), _MAX_MISS)


@kernel
def _code_sketch(coder: Record, series: Record, sheets: Sheets, top: int, bin: int) -> None:
    """Code the sketch of what the guess leaves, and add it to the guess."""
    levels, misses, base = sheets.sketch[0], sheets.sketch[1], sheets.sketch[2]
    height, width = base.shape
    for y in range(height):
        for x in range(width):
            levels[y, x], misses[y, x], base[y, x] = 0, 0, sheets.guess[2 * y, 2 * x]
            sheets.sketch_skipped[y, x] = sheets.skipped[2 * y, 2 * x] if len(sheets.skipped) else 0
    if not coder.reading:
        _draw_sketch(series, sheets, top)
    has_base = len(sheets.base) > 0 or _has_gains(series)  # a base of zeros would only take time
    planes = sheets.sketch[:2], base[: height if has_base else 0], sheets.sketch_skipped, sheets.history[:0]
    start_channel(series.sketch_model, top, bin, width)
    code_rows(coder, series.sketch_model, series.matches, planes, PLAIN, height)
    for y in range(height):
        for x in range(width):
            levels[y, x] -= base[y, x]
    sketch.add_enlarged(levels, sheets.guess, series.scratch)


@kernel
def _draw_sketch(series: Record, sheets: Sheets, top: int) -> None:
    """The levels to write. The misses serve as scratch, and are left as zeros."""
    levels, misses, base = sheets.sketch[0], sheets.sketch[1], sheets.sketch[2]
    sketch.add_shrunk(sheets.work[0], levels, series.scratch)
    sketch.add_shrunk(sheets.guess, misses, series.scratch)
    for y in range(base.shape[0]):
        for x in range(base.shape[1]):
            levels[y, x], misses[y, x] = min(max(levels[y, x] - misses[y, x] + base[y, x], 0), top), 0
