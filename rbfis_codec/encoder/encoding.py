"""Encoding one picture: the facts about it, a plan, and the trials that follow the plan."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.encoder.grain.targets import GrainEncoder
from rbfis_codec.encoder.planning.facts import Facts
from rbfis_codec.encoder.planning.plan import Plan, make_plan
from rbfis_codec.encoder.previews import PreviewEncoder
from rbfis_codec.encoder.reasons import Tell
from rbfis_codec.encoder.tiles import Encoded
from rbfis_codec.encoder.trials import TooLarge, Trials
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.picture import Picture
from rbfis_codec.strips import strips
from rbfis_codec.workers import Workers

_MOST_FOR_EXTRAS = 0.5  # of a size target, for outliers and pure backgrounds


def encode(picture: Picture, options: EncodeOptions, tell: Tell) -> Encoded:
    """The file that the target asks for."""
    workers = Workers(options.threads, options.progress)
    facts = Facts(picture)
    plan = make_plan(facts, options)
    for reason in plan.reasons:
        tell(reason)

    def picture_within(limit: int) -> Encoded:
        return _file_within(limit, plan, lambda: make_plan(facts, options, is_frugal=True), workers, tell)

    limit = plan.target.size_limit(facts.pixels)
    if limit is None:
        encoded = Trials(plan, workers, tell).smallest_file()
        if plan.preview:
            encoded = PreviewEncoder(picture, plan.preview, tell).added_to(encoded)
        if plan.wants_grain:
            encoded = GrainEncoder(plan.source, workers, tell).added_to(encoded)
    elif plan.preview:
        encoded = PreviewEncoder(picture, plan.preview, tell).file_within(limit, picture_within)
    else:
        encoded = picture_within(limit)
    if plan.source.picture is not picture:
        encoded = encoded._replace(psnr=_psnr_of_rounding(picture, plan.source.picture, plan.source.peaks))
    workers.finish()
    return encoded


def _file_within(
    limit: int, plan: Plan, frugal_plan: Callable[[], Plan], workers: Workers, tell: Tell
) -> Encoded:
    def best_file(plan: Plan, trials: Trials) -> Encoded:
        if plan.wants_grain:
            return GrainEncoder(plan.source, workers, tell).file_within(limit, trials.best_file_within)
        return trials.best_file_within(limit)

    trials = Trials(plan, workers, tell)
    header = plan.source.header
    if not (header.outliers or header.pure):
        return best_file(plan, trials)
    if trials.extras_size() <= _MOST_FOR_EXTRAS * limit:
        with contextlib.suppress(TooLarge):
            return best_file(plan, trials)
    tell("outliers and backgrounds are coded like the rest after all: the size has no room for them")
    frugal = frugal_plan()
    return best_file(frugal, Trials(frugal, workers, tell))


def _psnr_of_rounding(original: Picture, rounded: Picture, peaks: list[float]) -> float:
    """Over the valid samples of the channels that have `peaks`."""
    if np.array_equal(original.samples, rounded.samples, equal_nan=True):
        return math.inf
    before, after = np.atleast_3d(original.samples, rounded.samples)
    if not all(peaks):  # rounding has made a channel flat, but its error must still count
        largest = float(np.abs(before[are_valid(before, original.metadata.nodata)], dtype=float).max())
        peaks = [peak or largest for peak in peaks]
    weights = 1 / np.square(peaks, dtype=float)
    squared_error = 0.0
    count = 0
    for rows in strips(before):
        part = np.s_[rows, :, : len(peaks)]
        valid = are_valid(before[part], original.metadata.nodata)
        errors = np.subtract(before[part], after[part], out=np.zeros(valid.shape), where=valid, dtype=float)
        squared_error += float(np.einsum("yxc,yxc->c", errors, errors) @ weights)
        count += int(np.count_nonzero(valid))
    return 10 * math.log10(count / squared_error) if squared_error else math.inf
