"""AVIF. Pillow reads the header, and the samples unless they are deeper than 8 bits."""

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from rbfis_codec.pictures.formats import pillow
from rbfis_codec.pictures.guard import notice_pages
from rbfis_codec.pictures.picture import Picture

_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20  # flags in the third byte of the av1C box


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(file, max_pixels) as image:
        file.seek(0)
        data = file.read()
        box = re.search(rb"av1C\x81.(.)", data, re.DOTALL)
        flags = box[1][0] if box else 0
        if not flags & _HIGH_DEPTH:
            return pillow.from_image(image, max_pixels)

        import imagecodecs

        samples = imagecodecs.avif_decode(data, 0)
        notice_pages(getattr(image, "n_frames", 1), "frames")
        maxval = None if samples.dtype == np.uint8 else 4095 if flags & _TWELVE_BITS else 1023
        return Picture(samples, replace(pillow.metadata_of(image), maxval=maxval))
