"""`measure`: how far one picture is from another."""

import math
from typing import Any

import numpy as np

from rbfis_codec.analysis import holes, measures
from rbfis_codec.analysis.inputs import Input, kind_of
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS
from rbfis_codec.options.checks import naming_the_nearest
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.pictures import Picture
from rbfis_codec.text import plain


@naming_the_nearest
def measure(
    original: Any,
    other: Any,
    *,
    grey: bool = False,
    nodata: float | None = None,
    ssimulacra2: bool | None = None,
    max_pixels: int = MAX_PIXELS,
) -> dict[str, Any]:
    """How far `other` is from `original`, as `rbfis compare A B --json` prints it.

    Each is an array, a PIL image, or the path or the bytes of a picture file or an `.rfi` file. They must
    have the same size, channels and sample type. The options are those of `compare`.

    Returns
    -------
    dict
        `psnr` (None if they are equal), `ssim`, `max_error`, `peak`, `identical`, and `ssimulacra2` if it was
        measured. With holes, `valid_samples` counts the samples that are valid in both, which alone are
        measured, and `unshared_holes` those that are holes in only one.

    Examples
    --------
    >>> import numpy as np
    >>> import rbfis_codec as rc
    >>> black = np.zeros((16, 16), np.uint8)
    >>> round(rc.measure(black, black + 1)["psnr"], 2)
    48.13
    """
    options = EncodeOptions.checked({"grey": grey, "nodata": nodata, "max_pixels": max_pixels})

    def read(given: Input) -> Picture:
        with given.naming():
            return given.read(options)

    inputs = Input.of(original, "the original"), Input.of(other, "the other picture")
    first, second = map(read, inputs)
    a, b = first.samples, second.samples
    if a.shape != b.shape or a.dtype != b.dtype:
        only_colour_differs = a.shape[:2] == b.shape[:2] and {a.ndim, b.ndim} == {2, 3}
        hint = "; --grey (grey= in Python) compares their luma" if only_colour_differs else ""
        raise RbfisError(
            plain(f"{inputs[0].name} is {kind_of(first)}, but {inputs[1].name} is {kind_of(second)}{hint}")
        )

    first, second = holes.in_terms_of(first, second), holes.in_terms_of(second, first)
    a, b = first.samples, second.samples
    valid, unshared = holes.valid_in_both(first, second)
    psnr = measures.psnr(a, b, valid)
    found = {
        "psnr": psnr if math.isfinite(psnr) else None,
        "ssim": measures.ssim(a, b, valid),
        "max_error": measures.largest_error(a, b, valid),
        "peak": measures.peak(a, valid),
        "identical": not unshared and np.array_equal(a, b, equal_nan=True),
    }
    if valid is not None:
        found |= {"valid_samples": int(valid.sum()), "unshared_holes": unshared}
    if measures.includes_ssimulacra2(ssimulacra2, a, valid):
        found["ssimulacra2"] = measures.ssimulacra2(a, b)
    return found
