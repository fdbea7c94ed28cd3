"""Whether a picture gets a preview, and how large and how good that is."""

from typing import NamedTuple

from rbfis_codec.encoder.planning.facts import Facts
from rbfis_codec.encoder.shrinking import Shape, fitted_shape
from rbfis_codec.options.encoding import DEFAULT_PREVIEW_SIDE, EncodeOptions

MOST_UNASKED = 0.03  # of the file without it, which a preview may add unless it was asked for
_LEAST_REDUCTION = 3  # of a side. With less, a preview has over a ninth of the pixels, and no chance of that.
_LOWEST_QUALITY, _HIGHEST_QUALITY = 50, 90
_HIGHEST_EFFORT = 2  # the default effort takes twice as long, for 0.15 dB


class PreviewPlan(NamedTuple):
    shape: Shape
    options: EncodeOptions  # of the preview as a file of its own
    is_asked_for: bool


def plan_preview(
    facts: Facts, options: EncodeOptions, is_visual: bool, reasons: list[str]
) -> PreviewPlan | None:
    """One that is not asked for is only kept if it turns out to be small enough."""
    height, width = facts.picture.samples.shape[:2]
    longer_side = max(height, width)
    if options.preview is False:
        return None
    side = options.preview or DEFAULT_PREVIEW_SIDE
    if options.preview is None:
        if not (is_visual and options.target.is_a_quality) or longer_side < _LEAST_REDUCTION * side:
            return None
    elif side >= longer_side:
        reasons.append(f"no preview: the picture itself has no more than {side} pixels a side")
        return None
    own_options = EncodeOptions(
        quality=_quality(options),
        alpha_error=options.alpha_error,
        keep_invisible=options.keep_invisible,
        method="hybrid" if options.method == "hybrid" else "fractal",
        effort=min(options.effort, _HIGHEST_EFFORT),
        tune="visual" if is_visual else None,
        preview=False,
        threads=options.threads,
    )
    return PreviewPlan(fitted_shape(width, height, (side, side)), own_options, options.preview is not None)


def _quality(options: EncodeOptions) -> float:
    """Twice as far below 100 as the picture's, which keeps the two steps at about the same ratio."""
    target = options.target
    if target.quality is not None:
        return min(max(100 - 2 * (100 - target.quality), _LOWEST_QUALITY), _HIGHEST_QUALITY)
    return _HIGHEST_QUALITY if target.is_a_bound or target.psnr is not None else _LOWEST_QUALITY
