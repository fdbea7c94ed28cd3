"""From a picture to the bytes of a file."""

import dataclasses
import math
from typing import Any, Unpack

from rbfis_codec import container, pictures
from rbfis_codec.api.fitting import fitted
from rbfis_codec.api.verification import verify
from rbfis_codec.container import check_work
from rbfis_codec.encoder import encoding
from rbfis_codec.encoder.reasons import Tell, log_reason
from rbfis_codec.encoder.tiles import Encoded
from rbfis_codec.notices import gathered_notices, notice
from rbfis_codec.options.encoding import EncodeKeywords, EncodeOptions
from rbfis_codec.pictures import Picture
from rbfis_codec.pictures.profiles import is_beyond_srgb, is_linear_light


@EncodeOptions.in_signature
def encode(array: Any, **options: Unpack[EncodeKeywords]) -> bytes:
    """Encode a picture as the bytes of an `.rfi` file.

    Parameters
    ----------
    array : ndarray or PIL.Image.Image
        Height x width, or with up to 256 channels, of uint8, uint16, int16 or float32. 1 to 4 channels
        are grey, grey and alpha, RGB and RGBA, and more are bands of data. NaN and infinities come back
        exactly. A masked array's mask comes back through `decode(masked=True)`, but not the samples under
        it; if no value is free to mark them, the mask covers whole pixels. A PIL image brings its metadata.
    quality, bpp, size, psnr, max_error, rel_error
        At most one target. `quality` is 0 to 100, by default 75, and looks as good as JPEG at that
        number. `bpp` and `size` (bytes) are never exceeded, `psnr` (dB) is reached, and no sample is off
        by more than `max_error`, where 0 is lossless, or by more than `rel_error` times its own size.
    lossless
        The same as `max_error=0`.
    stable
        With `max_error`: round to a fixed grid, so that encoding the decoded samples again adds no error.
    alpha_error
        The most that an alpha sample may be off by.
    keep_invisible
        Code the colour under an alpha of 0 or a mask like any other. A quality or a size leaves it out.
    nodata
        A value that marks a sample as missing. It comes back exactly, and no other sample becomes it.
    alpha
        False says that a second or fourth channel is data.
    method
        "fractal", "hybrid", or "paper" for the method as published. "hybrid" is slower, and its files are
        smaller at equal fidelity. At the same `quality` they are larger and better.
    effort
        1 (fastest) to 9 (smallest).
    tune
        "psnr" spends the bytes where they lower the squared error most, "visual" where the eye sees most.
        By default, 8-bit pictures and 16-bit colour photographs get "visual" for a quality, and all else
        gets "psnr", whose qualities are coarser.
    maps
        False sets every factor to 0, to measure what the domains earn.
    fit
        (width, height): shrink a larger picture to lie within this box, in its own proportions. The target
        then concerns the smaller picture, and cannot be an error bound.
    preview
        The longer side of a small copy that is stored first, for thumbnails and web pages, or False for none.
        By default a quality with the visual tuning gets one of 512 pixels, if that adds at most 3 %.
    grain
        Have the decoder make up fine texture where coding has removed it. That looks better, for at most 3 %
        in bytes and 1.5 dB. It goes with a quality or a size, and is refused for data.
    grey, strip
        Convert colour to grey; leave out the metadata that only describes the picture.
    strict
        Refuse the picture, instead of giving a notice, if anything would be left out or converted. Under
        an error bound, also decode the new file and compare it with the picture.
    delta, psi, smallest, tolerance, epsilon
        Only for "paper": the sides of a section, a domain and the smallest section, and the limits on a
        section's error and on continuity, in the units of the samples.
    threads
        By default one for each core, up to 12. The bytes do not depend on it.
    max_pixels
        A larger picture is refused.
    progress
        Called in the calling thread with the fraction done. Raising from it stops the work.

    Returns
    -------
    bytes
        A whole file, for `decode` or to be saved as `.rfi`.

    Raises
    ------
    RbfisError
        If the picture or an option is refused, or the size cannot be met.

    Examples
    --------
    >>> import rbfis_codec as rc
    >>> from skimage.data import camera
    >>> picture = camera()[:128, :128]
    >>> len(rc.encode(picture, size=500)) <= 500
    True
    >>> rc.measure(picture, rc.encode(picture, lossless=True))["identical"]
    True
    """
    checked = EncodeOptions.checked(options)
    is_pil = hasattr(array, "getbands")  # recognised without loading Pillow
    take = pictures.from_pil if is_pil else pictures.from_array
    with gathered_notices(checked.strict):
        picture = take(array, max_pixels=checked.max_pixels, nodata=checked.nodata, alpha=checked.alpha)
    return encode_with(picture, checked).data


@EncodeOptions.in_signature
def encode_picture(picture: Picture, **options: Unpack[EncodeKeywords]) -> Encoded:
    """Like `encode`, for a picture with its metadata, and with the PSNR reached.

    Returns
    -------
    Encoded
        `data` is the file, and `psnr` is infinite if it is exact.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import api, pictures
    >>> ramp = np.arange(4096, dtype=np.uint16).reshape(64, 64)
    >>> api.encode_picture(pictures.Picture(ramp), psnr=50).psnr >= 50
    True
    """
    checked = EncodeOptions.checked(options)
    with gathered_notices(checked.strict):
        picture = pictures.declare(picture, nodata=checked.nodata, alpha=checked.alpha)
    return encode_with(picture, checked)


def encode_with(picture: Picture, options: EncodeOptions, tell: Tell = log_reason) -> Encoded:
    """`encode_picture`, for checked options and a picture that has its `nodata` and `alpha` from them."""
    return convert_and_encode(picture, options, tell)[1]


def convert_and_encode(picture: Picture, options: EncodeOptions, tell: Tell) -> tuple[Picture, Encoded]:
    """Like `encode_with`, and also gives the picture that was coded."""
    is_class_map = picture.indices is not None and picture.metadata.geo is not None and not options.grey
    with gathered_notices(options.strict):
        picture = _converted(picture, options)
        encoded = encoding.encode(picture, options, tell)
        _notice_losses(picture, encoded, options, is_class_map)
    if options.strict and options.target.is_a_bound:
        verify(picture, encoded.data, options)
    return picture, encoded


def _converted(picture: Picture, options: EncodeOptions) -> Picture:
    """The picture that is to be coded."""
    height, width = picture.samples.shape[:2]
    check_work(width, height, options.max_pixels, picture.channels.total)
    if options.grey:
        picture = pictures.to_grey(picture)
    if options.strip:
        keep_profile = is_beyond_srgb(picture.metadata.icc_profile)
        picture = dataclasses.replace(picture, metadata=picture.metadata.stripped(keep_profile))
    return fitted(picture, options)


def _notice_losses(picture: Picture, encoded: Encoded, options: EncodeOptions, is_class_map: bool) -> None:
    if options.target.is_a_quality and math.isfinite(encoded.psnr) and is_linear_light(picture.metadata):
        notice(  # the scale of qualities holds for samples that are gamma-coded
            "the samples are linear light, so errors show most in the shadows: "
            "raise the quality, give an error bound, or convert the picture to sRGB first"
        )
    if is_class_map and container.read(encoded.data, None).metadata.palette is None:
        notice("left out: the colour table and its class numbers, which only a lossless file keeps")
