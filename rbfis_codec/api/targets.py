"""Choosing the step, and the residual, that meet a target."""

import math

import numpy as np

from rbfis_codec.api import levels, working
from rbfis_codec.api.estimate import Estimate
from rbfis_codec.api.goals import PsnrGoal, SizeGoal
from rbfis_codec.api.options import DEFAULT_QUALITY
from rbfis_codec.api.routes import (
    COARSEST,
    FINEST,
    Attempt,
    MapsRoute,
    ResidualRoute,
    lossless,
    with_residual,
)
from rbfis_codec.api.search import Search
from rbfis_codec.api.trials import Encoded, Trials

QUALITY_STEPS = {0: 260, 5: 160, 10: 86, 25: 45, 50: 29, 75: 18, 90: 9, 95: 5.1, 100: 1.1}
"""Luma's step, in 255ths of the range, that gives about JPEG's PSNR at each quality."""
COLOUR_STEPS = {50: 1.2, 95: 1.4}
"""Times that step: in colour JPEG loses more, since it halves chroma, and that tells most at high quality."""

_NEARLY_EXACT = 2.0  # a step, in levels: where its maps would fit, a lossless file is worth a try
_MOST_ATTEMPTS = 12  # photographs take two or three; tiny pictures, whose size jumps about, take the most


def meet(trials: Trials) -> Encoded:
    """The file that the options ask for."""
    options, header = trials.options, trials.header
    if options.size is not None:
        return _within(trials, options.size)
    if options.bpp is not None:
        return _within(trials, math.floor(min(options.bpp * header.width * header.height / 8, 2**60)))
    if options.max_error is not None:
        return with_residual(trials, levels.bounded_layer(trials.colour, options.max_error), 1)
    if trials.is_flat:
        return trials.finish(trials.draft(COARSEST, 0.9), 1)
    if options.psnr is not None:
        return _pursue(trials, PsnrGoal(trials, options.psnr), Estimate(trials.colour, trials.layer))
    return _at_quality(trials, DEFAULT_QUALITY if options.quality is None else options.quality)


def _within(trials: Trials, limit: int) -> Encoded:
    goal = SizeGoal(trials, limit)
    if trials.is_flat or limit < trials.fixed_size():
        return goal.last_resort()
    estimate = Estimate(trials.colour, trials.layer)
    may_be_exact = estimate.size(np.array([_NEARLY_EXACT * working.per_level(trials.layer)]))[0] < limit
    if may_be_exact and len((exact := lossless(trials, 0.2)).data) <= limit:
        return exact
    return _pursue(trials, goal, estimate)


def _at_quality(trials: Trials, quality: float) -> Encoded:
    parts = math.exp(np.interp(quality, list(QUALITY_STEPS), np.log(list(QUALITY_STEPS.values()))))
    step = parts * working.SPAN / 255 * levels.used_share(trials.colour, trials.layer)
    if trials.header.planes == 3:
        step *= float(np.interp(quality, list(COLOUR_STEPS), list(COLOUR_STEPS.values())))
    if trials.layer.dtype == "uint8" and trials.layer.ranged:
        # A faint picture keeps its detail, and its step meets the usual one as its contrast grows.
        step *= 255 / levels.FULL_CONTRAST
    if step < working.per_level(trials.layer):  # lossless is both smaller and better
        return lossless(trials, 1)
    if step < FINEST:
        bound = step / 2 / working.SPAN * (trials.layer.high - trials.layer.low)
        return with_residual(trials, levels.bounded_layer(trials.colour, bound), 1)
    return trials.finish(trials.draft(step, 0.9), 1)


def _pursue(trials: Trials, goal: SizeGoal | PsnrGoal, estimate: Estimate) -> Encoded:
    """Search the maps' steps and, if even the finest falls short, the residual's bins."""
    maps, residual = MapsRoute(trials), ResidualRoute(trials)
    routes: list[MapsRoute | ResidualRoute] = [maps, residual]
    if trials.options.tolerance is not None and isinstance(goal, SizeGoal):
        routes.remove(residual)  # whoever fixes the tolerance wants to see what those maps give
    elif goal.model(maps, estimate)[0] < goal.aim:
        routes.remove(maps)

    best: Attempt | None = None
    for route in routes:
        search = Search(route.knobs, goal.model(route, estimate), goal.aim, _MOST_ATTEMPTS)
        for knob in search:
            attempt = route.attempt(knob)
            search.record(knob, goal.measure(attempt))
            if 0 <= goal.slack(attempt) <= 1:
                return attempt.encoded
            if goal.slack(attempt) > 1 and (best is None or goal.prefers(attempt, best)):
                best = attempt
            del attempt  # so that at most two sets of planes are held at once
        if not search.fell_short:
            break
    return best.encoded if best else goal.last_resort()
