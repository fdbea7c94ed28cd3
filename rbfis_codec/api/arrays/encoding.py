"""From an array to an envelope, or to a bare `.rfi` file where a chunk needs no more."""

import sys

import numpy as np

from rbfis_codec.api.arrays.decoding import decode_envelope
from rbfis_codec.api.encoding import encode_picture
from rbfis_codec.arrays import envelope
from rbfis_codec.arrays.envelope import Envelope
from rbfis_codec.arrays.options import Options
from rbfis_codec.encoder import array_plan
from rbfis_codec.encoder.array_plan import Candidate
from rbfis_codec.picture import Picture
from rbfis_codec.workers import Workers


def encode_chunk(array: np.ndarray, options: Options) -> bytes:
    envelope.check_count(array.shape)
    if not array.size:
        return envelope.write(Envelope(array.dtype, array.shape, False, None, []))
    trials = [_stored(array, candidate) for candidate in array_plan.candidates(array, options)]
    if array_plan.needs_a_check(array, options):
        decoded = decode_envelope(trials[0], Workers(threads=1))
        if safer := array_plan.second_try(array, decoded, options):
            return encode_chunk(array, safer)
    return array_plan.smallest([_chunk_bytes(trial) for trial in trials])


def _stored(array: np.ndarray, candidate: Candidate) -> Envelope:
    files = [
        encode_picture(
            Picture(samples),
            max_error=candidate.max_error,
            stable=candidate.stable,
            nodata=candidate.nodata,
            alpha=False,
            threads=1,  # Zarr and Dask run chunks side by side
            max_pixels=sys.maxsize,  # the array's own limit stands in for it
        ).data
        for samples in array_plan.as_pictures(candidate.numbers, array.shape, for_threads=False)
    ]
    fortran = array.flags.f_contiguous and not array.flags.c_contiguous
    return Envelope(array.dtype, array.shape, fortran, candidate.widening, files)


def _chunk_bytes(stored: Envelope) -> bytes:
    first = bytes(stored.files[0])
    return first if envelope.of_bare_file(first) == stored else envelope.write(stored)
