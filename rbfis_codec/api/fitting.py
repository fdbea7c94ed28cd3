"""The option `fit`: a picture shrunk to lie within a box."""

import dataclasses

from rbfis_codec.encoder.shrinking import fitted_shape, shrunk
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.reframing import reframed

SHRINKING = "the shrinking"  # among a picture's `changes`


def fitted_size(width: int, height: int, options: EncodeOptions) -> tuple[int, int]:
    """The width and the height that are encoded."""
    return (width, height) if options.fit is None else fitted_shape(width, height, options.fit)[::-1]


def fitted(picture: Picture, options: EncodeOptions) -> Picture:
    """The picture itself, if it fits already."""
    height, width = picture.samples.shape[:2]
    size = fitted_size(width, height, options)
    if size == (width, height):
        return picture
    small = shrunk(picture, size[::-1], options.threads, options.keep_invisible)
    metadata = reframed(small.metadata, (0, 0, width, height), size, is_cropped=False)
    return dataclasses.replace(small, metadata=metadata, changes=(*picture.changes, SHRINKING))
