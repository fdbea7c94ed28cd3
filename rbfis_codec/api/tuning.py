"""What an encode is tuned for, where the caller does not say."""

import numpy as np

from rbfis_codec.encoder.source import Demands
from rbfis_codec.notices import notice
from rbfis_codec.options.encoding import EncodeOptions, Target
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.profiles import is_linear_light


def tuned(demands: Demands, target: Target, picture: Picture, options: EncodeOptions) -> Demands:
    """`demands`, with the tuning that was asked for, or else one that suits the picture and the target."""
    if options.tune is not None or not target.is_a_quality or options.method == "paper":
        return demands._replace(visual=options.tune == "visual")
    if picture.metadata.geo is not None:
        return demands
    if _is_for_the_eye(picture):
        return demands._replace(visual=True)
    is_deep = picture.samples.dtype != np.uint8
    return demands._replace(keeps_spots=is_deep and options.quality is None)


def warn_of_linear_light(picture: Picture) -> None:
    """For a lossy file at a quality, whose scale holds for samples that are gamma-coded."""
    if is_linear_light(picture.metadata):
        notice(
            "the samples are linear light, so errors show most in the shadows: "
            "raise the quality, give an error bound, or convert the picture to sRGB first"
        )


def _is_for_the_eye(picture: Picture) -> bool:
    """8-bit pictures and 16-bit colour photographs are. Deep grey and bands are mostly measurements."""
    total, rgb, alpha = picture.channels
    has_bands = total - alpha > (3 if rgb else 1)
    dtype = picture.samples.dtype
    return not has_bands and (dtype == np.uint8 or (dtype == np.uint16 and rgb))
