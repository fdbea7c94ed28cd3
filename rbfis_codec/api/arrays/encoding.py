"""From an array to an envelope, or to a bare `.rfi` file where a chunk needs no more."""

import dataclasses
import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfis_codec import container
from rbfis_codec.api.arrays.decoding import decode_envelope
from rbfis_codec.api.encoding import encode_with
from rbfis_codec.api.pages.runner import PageRunner
from rbfis_codec.arrays import envelope, promises
from rbfis_codec.arrays.envelope import MAX_SAMPLES, Envelope
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.arrays.valid_range import ValidRange
from rbfis_codec.encoder.planning import arrays as array_plan
from rbfis_codec.encoder.planning.arrays import Candidate
from rbfis_codec.encoder.reasons import log_reason
from rbfis_codec.errors import RbfisError
from rbfis_codec.options import checks
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.picture import Picture, count_channels
from rbfis_codec.pictures.pages import Layout
from rbfis_codec.pictures.samples import declare
from rbfis_codec.workers import Progress, Workers

_TIME_OF_A_CHECK = 0.5  # about, as a share of a trial's


@checks.naming_the_nearest
def encode_array(
    array: ArrayLike,
    max_error: float | None = 0,
    *,
    rel_error: float | None = None,
    stable: bool = False,
    nodata: float | None = None,
    valid_range: ValidRange | None = None,
    strict: bool = False,
    threads: int | None = None,
    max_pixels: int = MAX_SAMPLES,
    progress: Progress | None = None,
) -> bytes:
    """Encode an array of any shape, for `decode_array` to give back with that shape and type.

    Parameters
    ----------
    array
        Booleans, integers of 8 to 64 bits or floats of 16 to 64. The last two axes are coded as a picture,
        and the others as its bands. NaN and infinities come back exactly.
    max_error, rel_error
        No sample is off by more than `max_error`, or by more than `rel_error` times its own size. By
        default every bit is kept.
    stable
        Round to a fixed grid, so that encoding the decoded samples again adds no error. `rel_error`
        always does.
    nodata
        A value that marks a sample as missing. It comes back exactly, and no other sample becomes it.
    valid_range
        (low, high), with None for an open end. Samples inside it stay inside, and the others stay exact.
    strict
        Decode the result, and compare it with `array`, before returning it.
    threads
        By default one for each core, up to 12. The bytes do not depend on it.
    max_pixels
        An array of more samples is refused. The default is also the most that the format holds.
    progress
        Called in the calling thread with the fraction done. Raising from it stops the work.

    Returns
    -------
    bytes
        Only `decode_array`, `decode_file` and `info` take them, since they are no picture.

    Raises
    ------
    RbfisError
        If the array or an option is refused.

    Examples
    --------
    >>> import numpy as np
    >>> import rbfis_codec as rc
    >>> field = np.random.default_rng(0).normal(size=(2, 3, 16, 16))
    >>> data = rc.encode_array(field, max_error=0.01)
    >>> np.allclose(rc.decode_array(data), field, rtol=0, atol=0.01)
    True
    """
    options = array_options(max_error, rel_error, stable, nodata, valid_range)
    call = checks.Options.checked(
        {"strict": strict, "threads": threads, "max_pixels": max_pixels, "progress": progress}
    )
    return encode_array_with(_as_array(array, call.max_pixels), options, call)


def array_options(
    max_error: Any, rel_error: Any, stable: Any, nodata: Any, valid_range: Any = None
) -> ArrayOptions:
    """As for a picture, `nodata` may be NaN or infinite. Those are holes anyway."""
    if isinstance(nodata, float | np.floating) and not math.isfinite(nodata):
        nodata = None
    return ArrayOptions(max_error, nodata, stable, rel_error, valid_range)


def encode_array_with(array: np.ndarray, options: ArrayOptions, call: checks.Options) -> bytes:
    """`encode_array`, for checked options and an array of a checked size."""
    options.check(array.dtype)
    return _ArrayEncoder(array, call, is_chunk=False).encode(options)


def encode_chunk(array: np.ndarray, options: ArrayOptions) -> bytes:
    envelope.check_count(array.shape)
    call = checks.Options(threads=1)  # Zarr and Dask run chunks side by side
    return _ArrayEncoder(array, call, is_chunk=True).encode(options)


def _as_array(given: ArrayLike, max_samples: int) -> np.ndarray:
    shape = getattr(given, "shape", None)
    if isinstance(shape, tuple) and all(isinstance(side, int) for side in shape):
        envelope.check_count(shape, max_samples)  # before a lazy array is loaded
    try:
        array = np.asanyarray(given)
    except (TypeError, ValueError):
        raise RbfisError("the samples do not form a rectangular array") from None
    envelope.check_count(array.shape, max_samples)
    if isinstance(array, np.ma.MaskedArray) and array.dtype.names is None and np.ma.is_masked(array):
        raise RbfisError("a mask cannot be stored; give array.filled(value), with that value as nodata")
    return np.asarray(array)


class _ArrayEncoder:
    """Carries out the plan for one array."""

    def __init__(self, array: np.ndarray, call: checks.Options, is_chunk: bool) -> None:
        self._array = array
        self._call = call
        self._is_chunk = is_chunk
        self._workers = Workers(progress=call.progress)  # only for its count of the progress

    def encode(self, options: ArrayOptions) -> bytes:
        array = self._array
        if array.size:
            data = self._smallest(options)
        else:
            data = envelope.write(Envelope(array.dtype, array.shape, False, None, []))
        if self._call.strict and not promises.are_kept(array, self._decoded(envelope.read(data)), options):
            raise RbfisError("the result does not decode to the array within its bound (refused as strict)")
        self._workers.finish()
        return data

    def _smallest(self, options: ArrayOptions) -> bytes:
        candidates = array_plan.candidates(self._array, options)
        needs_a_check = array_plan.needs_a_check(self._array, options)
        time_after = _TIME_OF_A_CHECK if needs_a_check or self._call.strict else 0
        trials: list[Envelope] = []
        while candidates:  # each is let go once it is stored
            share = 1 / (len(candidates) + time_after)
            trials.append(self._stored(candidates.pop(0), share))
        if needs_a_check and (safer := array_plan.second_try(self._array, self._decoded(trials[0]), options)):
            return self._smallest(safer)
        return array_plan.smallest([self._bytes(trial, options) for trial in trials])

    def _stored(self, candidate: Candidate, share: float) -> Envelope:
        def encode_file(number: int, samples: np.ndarray, threads: int, progress: Progress) -> bytes:
            options = EncodeOptions(
                max_error=float(candidate.max_error),
                stable=candidate.stable,
                threads=threads,
                max_pixels=sys.maxsize,  # the array's own limit stands in for it
                progress=progress,
            )
            picture = declare(Picture(samples), nodata=candidate.nodata, alpha=False)
            name = f"part {number + 1}" if len(pictures) > 1 else "the picture"
            return encode_with(picture, options, lambda reason: log_reason(f"in {name}: {reason}")).data

        array = self._array
        pictures = array_plan.as_pictures(candidate.numbers, array.shape, for_threads=not self._is_chunk)
        layouts = [Layout(it.shape[1], it.shape[0], count_channels(it), it.dtype.name) for it in pictures]
        runner = PageRunner(layouts, self._call.threads, self._progress_for(share))
        files = list(runner.run(pictures.__getitem__, encode_file))
        fortran = array.flags.f_contiguous and not array.flags.c_contiguous
        return Envelope(array.dtype, array.shape, fortran, candidate.widening, files)

    def _decoded(self, stored: Envelope) -> np.ndarray:
        return decode_envelope(stored, Workers(self._call.threads, self._progress_for(0.5)))

    def _bytes(self, stored: Envelope, options: ArrayOptions) -> bytes:
        first, *others = map(bytes, stored.files)
        if self._is_chunk:  # whose bound is in the store's metadata
            return first if envelope.of_bare_file(first) == stored else envelope.write(stored)
        bound = container.Bound(options.rel_error or options.max_error, is_relative=options.rel_error > 0)
        first = container.write(dataclasses.replace(container.read(first, None), array_bound=bound))
        return envelope.write(dataclasses.replace(stored, files=[first, *others]))

    def _progress_for(self, share: float) -> Progress:
        """For a step that takes this share of what is left."""
        self._workers.expect(1, share)
        return self._workers.progress_of_part(1)
