"""What an error bound asks for before any coding: samples to round, values to keep, and the bound left."""

import dataclasses
from typing import NamedTuple

from rbfis_codec.arrays import stable_rounding
from rbfis_codec.container import Bound
from rbfis_codec.encoder.planning.facts import Facts
from rbfis_codec.notices import notice
from rbfis_codec.options.encoding import Target
from rbfis_codec.picture import Picture

_ZEROS = (0.0, -0.0)
_LOSSLESS = Target(max_error=0)
_NOISY_CURVATURE = 4  # the median second difference, in steps of the grid
_MOST_STEPS = 1 << 16  # from zero, well short of where a grid of floats takes half steps


class Rounding(NamedTuple):
    """Coding `picture` to `target` keeps the caller's bound."""

    picture: Picture
    target: Target
    exact_values: tuple[float, ...] = ()  # that are to be markers, wherever they occur
    bound: Bound | None = None  # that the file has to state, since its layers will not show it
    grid_step: float = 0  # if the samples have been rounded to an even grid
    keeps_alpha: bool = False  # exactly, since an error in it would not be stable


def round_for(facts: Facts, target: Target, reasons: list[str]) -> Rounding:
    """A target that is no bound leaves all as it is. A stable bound becomes rounding and lossless coding."""
    if not target.is_a_bound:
        return Rounding(facts.picture, target)
    if (target.stable or target.rel_error) and facts.has_palette:
        reasons.append("no rounding: the picture has a palette, whose indices it would not make any smaller")
        return _absolute(facts, 0, reasons)
    if target.rel_error:
        return _relative(facts, target.rel_error, reasons)
    if target.max_error and target.stable:
        return _stable(facts, target.max_error, reasons)
    return _absolute(facts, target.max_error or 0, reasons)


def _absolute(facts: Facts, max_error: float, reasons: list[str]) -> Rounding:
    bound_left = _bound_left("max_error", max_error, facts.picture.rounding)
    exact_values: tuple[float, ...] = ()
    if bound_left == 0 and facts.dtype.kind == "f":
        exact_values = (-0.0,)  # which no grid has
    elif bound_left > 0 and facts.zero_is_special:
        reasons.append("zeros stay zero: zero is the commonest value, so it may mean that nothing is there")
        if _is_a_noisy_stack(facts, max_error):
            reasons.append("a grid keeps them: these bands are noisy, so it costs less than their outlines")
            return _stable(facts, max_error, reasons)
        exact_values = _ZEROS
    return Rounding(facts.picture, Target(max_error=bound_left), exact_values)


def _stable(facts: Facts, max_error: float, reasons: list[str]) -> Rounding:
    picture = facts.picture
    step = stable_rounding.grid_step(facts.dtype, max_error)
    if not step:
        reasons.append(f"no rounding: {facts.dtype} has no grid that is fine enough for this bound")
        return _absolute(facts, min(max_error, picture.rounding), reasons)._replace(keeps_alpha=True)
    _bound_left("max_error", max_error, picture.rounding)  # only for its notice

    reasons.append(f"samples are rounded to multiples of {step:g}: rounding them again changes nothing")
    samples = stable_rounding.round_to_grid(picture.samples, max_error, facts.nodata, picture.unrounded)
    if facts.channels.alpha:
        samples[..., -1] = picture.samples[..., -1]
    return Rounding(
        dataclasses.replace(picture, samples=samples),
        _LOSSLESS,
        exact_values=tuple(stable_rounding.off_grid_values(facts.dtype, max_error, facts.nodata)),
        bound=Bound(max(max_error, picture.rounding), is_relative=False),
        grid_step=step,
        keeps_alpha=True,
    )


def _relative(facts: Facts, rel_error: float, reasons: list[str]) -> Rounding:
    picture = facts.picture
    # A layer's integer levels are evenly spaced, so only a palette lets the error grow with the samples.
    may_have_a_palette = facts.dtype.kind != "f" and facts.channels.total == 1 and facts.nodata is None
    if may_have_a_palette and facts.spans_many_octaves:
        reasons.append("larger integers are rounded more coarsely: their sizes differ widely")
        samples = stable_rounding.round_integers_relatively(picture.samples, rel_error, nodata=None)
        rounded = dataclasses.replace(picture, samples=samples)
        return Rounding(rounded, _LOSSLESS, bound=Bound(rel_error, is_relative=True))
    bound_left = _bound_left("rel_error", rel_error, facts.relative_rounding) / (1 + facts.relative_rounding)
    whole_error = max(rel_error, facts.relative_rounding)
    is_stated = facts.relative_rounding > 0 and whole_error < 1  # at 1, a tiny sample has become zero
    bound = Bound(whole_error, is_relative=True) if is_stated else None
    return Rounding(picture, Target(rel_error=bound_left), _ZEROS, bound)


def _is_a_noisy_stack(facts: Facts, max_error: float) -> bool:
    """Whether neighbours are so many steps apart that rounding to a grid costs next to nothing."""
    step = stable_rounding.grid_step(facts.dtype, max_error)
    if not (facts.is_a_stack and step):
        return False
    curvature, size = facts.curvature_and_size
    return curvature > _NOISY_CURVATURE * step and size <= _MOST_STEPS * step


def _bound_left(name: str, bound: float, narrowing: float) -> float:
    """A bound counts from the caller's samples, and narrowing them to float32 has used some of it."""
    if narrowing > bound:
        notice(f"float32 cannot meet a {name} of {bound:g}: samples are off by up to {narrowing:.3g}")
    return max(bound - narrowing, 0)
