"""From the facts about a picture and the caller's options to a plan, with a reason for each choice."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rbfis_codec.encoder.planning import estimates
from rbfis_codec.encoder.planning.bounds import Rounding, round_for
from rbfis_codec.encoder.planning.facts import Facts
from rbfis_codec.encoder.planning.previews import PreviewPlan, plan_preview
from rbfis_codec.encoder.planning.ways import Way, WayKind, way_to
from rbfis_codec.encoder.samples.layer_choice import low_contrast_ratio
from rbfis_codec.encoder.source import Outliers, Source, Treatment
from rbfis_codec.encoder.tiles import Tuning
from rbfis_codec.errors import RbfisError
from rbfis_codec.methods.plane import Settings
from rbfis_codec.notices import notice
from rbfis_codec.options.encoding import EncodeOptions, Target

_MOST_VALUES_NAMED = 5
_MUCH_HIDDEN_DETAIL = 0.1  # of the pixels. The fringe of a cut-out has less.


@dataclass(frozen=True)
class Plan:
    source: Source
    target: Target  # what is left of the caller's, once the samples have been rounded
    tuning: Tuning
    settings: Settings
    way: Way
    tries_lossless: bool  # text and drawings are often smaller without loss than with it
    preview: PreviewPlan | None
    wants_grain: bool  # it gets none unless coding turns out to remove some texture
    reasons: tuple[str, ...]


def make_plan(facts: Facts, options: EncodeOptions, is_frugal: bool = False) -> Plan:
    """A frugal plan is for a size that has no bytes to spare for outliers and pure backgrounds."""
    if options.grain:
        _check_suits_grain(facts, options)
    reasons: list[str] = []
    rounding = round_for(facts, options.target, reasons)
    tuning, tuning_reason = _tuning(facts, options)
    treatment = _treatment(facts, options, rounding, tuning, is_frugal)
    if treatment.skips_clear and facts.share_of_hidden_detail >= _MUCH_HIDDEN_DETAIL:
        notice("left out: much detail under an alpha of 0; --keep-invisible (keep_invisible=True) codes it")
    source = Source(rounding.picture, options.method, treatment)
    reasons += _what_is_set_apart(source)
    way = way_to(rounding.target, source, tuning.is_visual)
    reasons.append(way.reason)
    if way.kind not in (WayKind.LOSSLESS, WayKind.RESIDUAL):
        reasons.append(tuning_reason)
    is_lossy = way.kind != WayKind.LOSSLESS
    tries_lossless = is_lossy and not (options.target.is_a_bound and estimates.is_noisy(source))
    preview = plan_preview(facts, options, tuning.is_visual, reasons)
    return Plan(
        source=source,
        target=rounding.target,
        tuning=tuning,
        settings=_settings(options),
        way=way,
        tries_lossless=tries_lossless,
        preview=preview,
        wants_grain=options.grain,
        reasons=tuple(reasons),
    )


def _check_suits_grain(facts: Facts, options: EncodeOptions) -> None:
    """Made-up texture would falsify measurements."""
    if facts.dtype not in (np.uint8, np.uint16):
        kind = f"{facts.dtype} samples are data"
    elif facts.has_bands:
        kind = "bands are data"
    elif facts.is_georeferenced:
        kind = "georeferenced samples are data"
    elif facts.nodata is not None or facts.picture.mask is not None:
        kind = "samples with a no-data value or a mask are data"
    elif not facts.is_for_the_eye and options.tune != "visual":
        kind = '16-bit grey counts as data without --tune visual (tune="visual")'
    else:
        return
    raise RbfisError(f"grain is for pictures, and {kind}")


def _tuning(facts: Facts, options: EncodeOptions) -> tuple[Tuning, str]:
    """The one that was asked for, or else one that suits the picture and the target."""
    if options.tune == "visual":
        return Tuning(is_visual=True), "tuned for the eye: as asked"
    if options.tune == "psnr":
        return Tuning(), "tuned for PSNR: as asked"
    if not options.target.is_a_quality:
        return Tuning(), "tuned for PSNR: the target is not a quality"
    if options.method == "paper":
        return Tuning(), "tuned for PSNR: method paper is run as it was published"
    if facts.is_for_the_eye and not facts.is_georeferenced:
        return Tuning(is_visual=True), "tuned for the eye: this is a picture, and the target is a quality"
    cause = _why_measurements(facts)
    if facts.is_deep:
        return Tuning(keeps_spots=True), f"tuned for PSNR, with finer steps at faint spots: {cause}"
    return Tuning(), f"tuned for PSNR: {cause}"


def _why_measurements(facts: Facts) -> str:
    if facts.is_georeferenced:
        return "georeferenced samples are measurements"
    if facts.is_deep:
        return f"{facts.dtype} samples are mostly measurements"
    return "bands are mostly measurements"


def _treatment(
    facts: Facts, options: EncodeOptions, rounding: Rounding, tuning: Tuning, is_frugal: bool
) -> Treatment:
    target = options.target
    is_a_psnr = target.psnr is not None
    counts_invisible = target.is_a_bound or options.keep_invisible
    if is_frugal:
        outliers = Outliers.NONE
    elif rounding.target.rel_error is not None and facts.dtype.kind == "f":
        outliers = Outliers.FOR_RANKS
    elif target.is_a_bound:  # under which a wide range does no harm
        outliers = Outliers.BEYOND_GAPS
    else:
        outliers = Outliers.BEYOND_GAPS_AND_PEAKS
    return Treatment(
        alpha_error=0 if rounding.keeps_alpha else max(options.alpha_error - facts.picture.rounding, 0),
        skips_clear=not (counts_invisible or is_a_psnr),
        skips_masked=not counts_invisible,
        ycbcr=tuning.is_visual,
        joins_rgb=is_a_psnr,  # so that they have one peak
        outliers=outliers,
        has_exact_outliers=is_a_psnr,
        labels_pure_blocks=not is_frugal,
        exact_values=rounding.exact_values,
        bound=rounding.bound,
        grid_step=rounding.grid_step,
    )


def _what_is_set_apart(source: Source) -> Iterator[str]:
    """The reasons for what the treatment has made of these samples."""
    header = source.header
    if source.invisible is not None:
        share = np.count_nonzero(source.invisible) / source.invisible.size
        yield f"{share:.1%} of the pixels get no colour: they are transparent or masked"
    if header.markers:
        values = [f"{value:g}" for value in header.marker_values[:_MOST_VALUES_NAMED].tolist()]
        if len(header.markers) > len(values):
            values.append("...")
        yield f"samples of {', '.join(values)} come back exactly: they are holes, fill values or zeros"
    if outliers := header.outliers:
        yield f"samples from {outliers.low:g} to {outliers.high:g} are stored apart: they are outliers"
    if header.rgb_bands:
        yield "R, G and B are coded as bands: their ranges differ widely"
    if header.pure:
        yield "the background stays exact: it is pure white or black"
    if low_contrast_ratio(header.colour) > 1 and not source.is_flat:
        yield f"steps follow the range from {header.colour.low} to {header.colour.high}: the picture is faint"


def _settings(options: EncodeOptions) -> Settings:
    return Settings(
        effort=options.effort,
        maps=options.maps,
        delta=options.delta,
        psi=options.psi,
        smallest=options.smallest,
        tolerance=options.tolerance,
        epsilon=options.epsilon,
    )
