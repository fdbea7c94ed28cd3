"""Which samples a measure counts, and what the other codecs get in the place of the rest."""

from dataclasses import replace

import numpy as np

from rbfis_codec.analysis.measures import Valid
from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.errors import RbfisError
from rbfis_codec.pictures import Picture
from rbfis_codec.pictures.conversions import rescale


def valid_samples(picture: Picture) -> Valid:
    """Those that are neither NaN, infinite, no-data nor outside the mask."""
    valid = are_valid(picture.samples, picture.metadata.nodata)
    if picture.mask is not None:
        np.atleast_3d(valid)[~picture.mask] = False
    return None if valid.all() else valid


def valid_in_both(a: Picture, b: Picture) -> tuple[Valid, int]:
    """The samples that are valid in both, and the number that are valid in only one."""
    first, second = valid_samples(a), valid_samples(b)
    if first is None or second is None:
        either = second if first is None else first
        return either, 0 if either is None else int(np.count_nonzero(~either))
    return first & second, int(np.count_nonzero(first != second))


def in_terms_of(picture: Picture, other: Picture) -> Picture:
    """`picture` with what its format may have been unable to say, taken from `other`, of the same shape."""
    metadata, white = picture.metadata, other.metadata.maxval or 0
    if metadata.nodata is None:
        picture = picture.described(nodata=other.metadata.nodata)
    if white > 255 and not metadata.maxval and set(metadata.significant_bits or ()) == {white.bit_length()}:
        picture = replace(picture, samples=rescale(picture.samples, 65535, white))  # a PNG was stretched
    return replace(picture, mask=other.mask) if picture.mask is None else picture


def filled(samples: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """With the nearest valid sample of its channel in each hole, which is cheap for any codec."""
    from scipy.ndimage import distance_transform_edt

    if not np.atleast_3d(valid).any(axis=(0, 1)).all():
        raise RbfisError("the picture has no valid samples to compare, in one channel at least")
    channels = zip(*(np.moveaxis(np.atleast_3d(it), 2, 0) for it in (samples, valid)), strict=True)
    nearest = (
        channel[tuple(distance_transform_edt(~known, return_distances=False, return_indices=True))]
        for channel, known in channels
    )
    return np.dstack(list(nearest)).reshape(samples.shape)
