"""The way to store an array of any type and shape, as numbers that `.rfi` files can hold.

Each choice is logged with its reason.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from rbfis_codec.arrays import logarithmic, narrowing, promises, stable_rounding
from rbfis_codec.arrays.envelope import band_shape
from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.arrays.narrowing import Narrowed
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.arrays.tables import table_may_pay
from rbfis_codec.arrays.valid_range import are_inside
from rbfis_codec.arrays.widening import Coding, Widening
from rbfis_codec.arrays.zeros import zero_is_commonest
from rbfis_codec.constants import MAX_TILE
from rbfis_codec.container.layers import SAMPLE_FIELDS
from rbfis_codec.encoder.caching import cached_property
from rbfis_codec.encoder.reasons import log_reason
from rbfis_codec.metadata import MAX_CHANNELS

_SMALLEST_BAND = 1024  # pixels; a band costs some bytes and starts its model afresh, so smaller ones are rows
_FEWEST_BANDS = 32  # that a stack is cut down to, since a file's first band has none to be predicted from
_SAMPLES_FOR_A_THREAD = 1 << 22

_MEANINGS = {
    Coding.BY_RANK: "whole steps from the lowest sample",
    Coding.BY_VALUE: "float32 numbers with an offset and a step",
    Coding.BY_LOGARITHM: "the samples' logarithms",
}


class Candidate(NamedTuple):
    """Flat numbers, what they mean, and the options for the files that are to hold them."""

    widening: Widening | None  # None if the numbers are the samples
    numbers: np.ndarray
    max_error: float = 0
    stable: bool = False
    nodata: float | None = None


def candidates(array: np.ndarray, options: ArrayOptions) -> list[Candidate]:
    """The codings that are worth a trial, for an array that has samples. `smallest` chooses among them."""
    planner = _Planner(array, options)
    if options.rel_error:
        return planner.relative()
    if options.max_error:
        return planner.bounded() if needs_a_check(array, options) else planner.stable()
    return planner.lossless("no error is allowed")


def smallest(trials: list[bytes]) -> bytes:
    """Of what the `candidates` have given."""
    if len(trials) > 1:
        plain, by_table = map(len, trials)
        verdict = "kept" if by_table < plain else "dropped"
        log_reason(f"the table is {verdict}: it gives {by_table:,} bytes, against {plain:,} without it")
    return min(trials, key=len)


def needs_a_check(array: np.ndarray, options: ArrayOptions) -> bool:
    """Whether the bound is kept without a grid. There is one candidate then, for `second_try` to judge."""
    if options.stable or not options.max_error:
        return False
    if not options.valid_range:
        return True
    # Only rounding to a grid can leave samples as they are.
    return bool(are_inside(array, options.valid_range).all(where=are_valid(array, options.nodata)))


def second_try(array: np.ndarray, decoded: np.ndarray, options: ArrayOptions) -> ArrayOptions | None:
    """Options that are sure to keep a promise which `decoded` breaks, or None if it breaks none."""
    if not promises.keeps_bound(array, decoded, options):
        log_reason("the decoded samples missed the bound, so the array is stored again")
        return dataclasses.replace(options, max_error=0)
    if not promises.keeps_range(array, decoded, options):
        log_reason("a decoded sample left the valid range, so the array is stored again")
        return dataclasses.replace(options, stable=True)
    return None


def as_pictures(numbers: np.ndarray, shape: tuple[int, ...], for_threads: bool) -> list[np.ndarray]:
    """The numbers of an array of this `shape`, cut into the samples of files.

    A file's threads share out its tiles. So `for_threads` cuts a long stack of one tile into more files.
    """
    bands = numbers.reshape(band_shape(shape))
    if bands.ndim == 2:
        return [bands]
    count, height, width = bands.shape
    if height * width < _SMALLEST_BAND:
        log_reason(f"each band is only {height} x {width}, so all become the {count:,} rows of one picture")
        return [bands.reshape(count, -1)]
    files = math.ceil(count / MAX_CHANNELS)
    if for_threads and max(height, width) <= MAX_TILE:
        files = max(files, min(count // _FEWEST_BANDS, bands.size // _SAMPLES_FOR_A_THREAD))
    parts = f", in {files:,} parts" if files > 1 else ""
    log_reason(f"the last two axes are the picture, and the others make {count:,} bands{parts}")
    return [np.moveaxis(part, 0, -1) for part in np.array_split(bands, files)]


class _Planner:
    """Each public method gives the candidates for one kind of bound."""

    def __init__(self, array: np.ndarray, options: ArrayOptions) -> None:
        self._samples = array.astype(array.dtype.newbyteorder("<"), copy=False).ravel()
        self._dtype = self._samples.dtype
        self._options = options
        self._holes = ~are_valid(self._samples, options.nodata)
        if holes := np.count_nonzero(self._holes):
            log_reason(f"holes come back exactly: {holes:,} of the samples are NaN, infinite or no-data")

    def lossless(self, reason: str) -> list[Candidate]:
        log_reason(f"every sample is kept bit for bit, since {reason}")
        return [self._within(self._samples, 0), *self._by_table(self._samples)]

    def stable(self) -> list[Candidate]:
        options = self._options
        max_error, nodata, valid_range = options.max_error, options.nodata, options.valid_range
        step = stable_rounding.grid_step(self._dtype, max_error)
        if not step:
            return self.lossless(f"the bound is too fine for a grid of {self._dtype.name}")
        log_reason(f"samples are rounded to multiples of {step:.9g}, so that encoding again adds no error")
        rounded = stable_rounding.round_to_grid(self._samples, max_error, nodata, valid_range=valid_range)
        if self._fits_a_file and not self._has_held_samples(rounded):
            on_grid = self._as_stored(rounded, max_error, stable=True)
        elif narrowed := narrowing.on_even_grid(rounded, self._holes, step):
            on_grid = self._widened(narrowed)
        else:
            on_grid = self._within(rounded, 0)
        return [on_grid, *self._by_table(rounded, step)]

    def relative(self) -> list[Candidate]:
        options = self._options
        rel_error, nodata, valid_range = options.rel_error, options.nodata, options.valid_range
        if self._dtype.kind in "iu":
            log_reason("samples are rounded to steps that double with each octave, as the bound is relative")
            rounded = stable_rounding.round_integers_relatively(self._samples, rel_error, nodata, valid_range)
            return [self._within(rounded, 0), *self._by_table(rounded)]
        per_octave = logarithmic.indices_per_octave(self._dtype, rel_error) if self._dtype.kind == "f" else 0
        if not per_octave:
            return self.lossless(f"the bound is too fine for a grid of {self._dtype.name}")
        log_reason(f"samples are rounded to {per_octave:,} sizes an octave, as the bound is relative")
        rounded = logarithmic.round_floats(self._samples, per_octave, nodata, valid_range)
        if narrowed := narrowing.on_logarithmic_grid(rounded, self._holes, per_octave):
            return [self._widened(narrowed)]
        return [self._within(rounded, 0), *self._by_table(rounded)]

    def bounded(self) -> list[Candidate]:
        log_reason("no fixed grid is used, since the bound need not be stable")
        return [self._within(self._samples, self._options.max_error)]

    @cached_property
    def _fits_a_file(self) -> bool:
        has_its_type = self._dtype.name in SAMPLE_FIELDS
        return has_its_type and not narrowing.has_too_many_values(self._samples[self._holes])

    def _has_held_samples(self, rounded: np.ndarray) -> bool:
        """Whether the valid range has kept any off the grid. A stable file would round them onto it."""
        options = self._options
        if options.valid_range is None:
            return False
        again = stable_rounding.round_to_grid(rounded, options.max_error, options.nodata)
        has_some = again.tobytes() != rounded.tobytes()
        if has_some:
            log_reason("some samples stay off the grid: those outside the valid range, and those at its ends")
        return has_some

    def _within(self, samples: np.ndarray, max_error: float) -> Candidate:
        if self._fits_a_file:
            return self._as_stored(samples, max_error)
        holes = self._holes
        as_a_picture = samples.reshape(1, -1, 1)
        if max_error and samples.dtype != bool and zero_is_commonest(as_a_picture, self._options.nodata):
            log_reason("zeros stay zeros, since zero is the commonest value")
            holes = holes | (samples == 0)
        narrow = functools.partial(narrowing.within_bound, max_error=max_error)
        if narrowed := narrowing.around_holes(narrow, samples, holes):
            return self._widened(narrowed)
        log_reason("there are too many kinds of NaN to store them apart, so every bit is kept")
        return self._widened(narrowing.by_rank(samples))

    def _by_table(self, samples: np.ndarray, step: float = 0) -> list[Candidate]:
        if not table_may_pay(samples[~self._holes], step):
            return []
        narrowed = narrowing.around_holes(narrowing.by_table, samples, self._holes)
        if not narrowed:
            return []
        log_reason("a table of the values in use is tried too, since they are few and scattered")
        return [Candidate(*narrowed)]

    def _as_stored(self, samples: np.ndarray, max_error: float, stable: bool = False) -> Candidate:
        log_reason(f"{self._dtype.name} samples are coded as they are, since a picture can have that type")
        return Candidate(None, samples, max_error, stable, self._options.nodata)

    def _widened(self, narrowed: Narrowed) -> Candidate:
        widening = narrowed.widening
        log_reason(f"the {self._dtype.name} array is coded as {_MEANINGS[widening.coding]}")
        if widening.shift:
            log_reason(f"the lowest {widening.shift} bits go through zlib, since they are mostly noise")
        return Candidate(*narrowed)
