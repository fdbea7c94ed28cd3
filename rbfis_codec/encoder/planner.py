"""The ways in which a target can be met, and the choice among them.

| way | serves |
|---|---|
| palette | a lossless file of few colours |
| lossless | a stable bound or one of 0, a flat picture, a step under a level, a PSNR out of other reach |
| residual alone | a tight or a relative bound, or a step finer than the maps can take |
| maps and residual | a wide bound |
| maps alone | any other quality, size or PSNR |

Text and drawings are often smaller without loss than with it, so `Planner._lossless_within` gives the
lossless file a chance against every other.
"""

import contextlib
import functools
import math

import numpy as np

from rbfis_codec.constants import SPAN
from rbfis_codec.container import Header, Palette
from rbfis_codec.container.palette import MAX_COLOURS
from rbfis_codec.encoder.rate_control import estimates
from rbfis_codec.encoder.rate_control.goals import Goal, PsnrGoal, SizeGoal
from rbfis_codec.encoder.rate_control.knob_search import search
from rbfis_codec.encoder.rate_control.knobs import (
    COARSEST_STEP,
    FINEST_STEP,
    BinKnob,
    Knob,
    StepKnob,
    most_levels,
)
from rbfis_codec.encoder.rate_control.quality import step_at
from rbfis_codec.encoder.rate_control.rd_model import RdModel
from rbfis_codec.encoder.samples.indexing import FEW_COLOURS, index_colours
from rbfis_codec.encoder.source import Source
from rbfis_codec.encoder.tiles import Encoded, TileEncoder
from rbfis_codec.errors import RbfisError
from rbfis_codec.options.encoding import Target
from rbfis_codec.planes import quantisation

# Under a narrow bin, whatever the maps spend is not won back. They pay for themselves from a bin of about a
# twentieth of the range. On smooth data pyramid mode is as good, and many times quicker, up to a wider one.
_NARROWEST_BIN_FOR_MAPS = 12 / 255 * SPAN
_WIDEST_BIN_FOR_PYRAMID = 17 / 255 * SPAN
_STEP_UNDER_A_RESIDUAL = 2.0  # in bins

_NEARLY_EXACT_STEP = 2.0  # in levels. Where its maps would fit a size, the lossless file may fit too.
_MOST_FOR_EXTRAS = 0.5  # of a size target, for outliers and pure backgrounds
_SPARSE_GREY = 0.75  # a grey picture that uses less of its levels than this may gain from a palette


class TooLarge(RbfisError):
    """Not even the coarsest step meets a size."""

    smallest: int  # the size that it gives


def meet(target: Target, encoder: TileEncoder) -> Encoded:
    """The file that `target` asks for."""
    limit = target.size_limit(encoder.header.width * encoder.header.height)
    if limit is None:
        return Planner(encoder).smallest_file(target)
    if encoder.header.outliers or encoder.header.pure:
        if encoder.extras_size() <= _MOST_FOR_EXTRAS * limit:
            with contextlib.suppress(TooLarge):
                return Planner(encoder).best_file_within(limit)
        source = encoder.source
        frugal = Source(source.picture, encoder.header.method, source.demands._replace(frugal=True))
        encoder = TileEncoder(frugal, encoder.settings, encoder.workers)
    return Planner(encoder).best_file_within(limit)


class Planner:
    def __init__(self, encoder: TileEncoder) -> None:
        self._encoder = encoder
        self._source = encoder.source

    def smallest_file(self, target: Target) -> Encoded:
        """For a quality, a PSNR or an error bound."""
        lossy = self._lossy_file(target)
        if lossy is None:
            return self._lossless_file
        if lossy.psnr == math.inf or (self._source.demands.by_bound and estimates.is_noisy(self._source)):
            return lossy
        return self._lossless_within(len(lossy.data)) or lossy

    def best_file_within(self, limit: int) -> Encoded:
        """For a size in bytes."""
        encoder = self._encoder
        encoder.stages.expect_a_search()
        if not self._source.is_flat and limit >= encoder.fixed_size():
            rd_model = RdModel(self._source)
            nearly_exact_step = _NEARLY_EXACT_STEP * SPAN / most_levels(encoder.header)
            is_generous = rd_model.size(np.array([nearly_exact_step]))[0] < limit
            found = self._lossless_within(limit, is_likely=is_generous)
            found = found or self._search(SizeGoal(limit, encoder.fixed_size()), rd_model)
            if found:
                return found

        coarsest = self._maps_file(COARSEST_STEP)
        to_beat = max(len(coarsest.data), limit)
        smallest = self._lossless_within(to_beat, is_likely=self._source.is_flat) or coarsest
        size = len(smallest.data)
        if size > limit:
            advice = " (metadata included: strip it to save more)" if encoder.metadata.size else ""
            refusal = TooLarge(
                f"the picture does not fit in {limit} bytes: the smallest possible is {size} bytes{advice}"
            )
            refusal.smallest = size
            raise refusal
        return smallest

    def _lossless_within(self, size: int, is_likely: bool = False) -> Encoded | None:
        """The lossless file, if it has at most `size` bytes. It is only made where it has a chance."""
        if not (is_likely or estimates.lossless_may_fit(self._encoder, size)):
            return None
        return self._lossless_file if len(self._lossless_file.data) <= size else None

    def _lossy_file(self, target: Target) -> Encoded | None:
        """None if the target leaves nothing to lose."""
        source = self._source
        if (bound := target.max_error) is not None:
            return self._residual_file(source.bounded_header(lambda _: bound)) if bound else None
        if target.rel_error is not None:
            return self._residual_file(source.relative_header(target.rel_error))
        if source.is_flat:
            return None
        if target.psnr is not None:
            self._encoder.stages.expect_a_search()
            return self._search(PsnrGoal(target.psnr, source), RdModel(source))

        assert target.quality is not None
        step = step_at(target.quality, source)
        if step < SPAN / most_levels(source.header):
            return None
        if step < FINEST_STEP:
            header = source.bounded_header(lambda layer: step / 2 / SPAN * (layer.high - layer.low))
            return self._residual_file(header)
        return self._maps_file(step)

    def _search(self, goal: Goal, rd_model: RdModel) -> Encoded | None:
        """Search the maps' steps and, if even the finest falls short, the residual's bins."""
        steps = StepKnob(self._encoder)
        bins = BinKnob(self._source, self._residual_file)
        knobs: list[Knob] = [steps, bins]
        if self._encoder.settings.tolerance is not None and isinstance(goal, SizeGoal):
            knobs = [steps]  # whoever fixes the tolerance wants to see what those maps give
        elif goal.predict(steps, rd_model)[0] < goal.aim:
            knobs = [bins]
        return search(goal, knobs, rd_model)

    def _maps_file(self, step: float, header: Header | None = None) -> Encoded:
        return self._encoder.finish(self._encoder.code_maps(step, header))

    def _residual_file(self, header: Header) -> Encoded:
        """The file for a header that has bins, with maps if they pay."""
        layers = [layer for layer in (header.colour, *header.bands) if quantisation.top(layer)]
        if all(layer.is_exact for layer in layers):
            return self._lossless_file
        if any(quantisation.counts_ranks(layer) for layer in layers):  # maps are linear, and ranks are not
            return self._encoder.without_maps(header)
        narrowest_bin = min(quantisation.lossy_bin_height(layer) for layer in layers)
        if narrowest_bin < _NARROWEST_BIN_FOR_MAPS:
            return self._encoder.without_maps(header)
        if narrowest_bin < _WIDEST_BIN_FOR_PYRAMID and estimates.pyramid_beats_maps(self._source, header):
            return self._encoder.without_maps(header)
        return self._maps_file(_STEP_UNDER_A_RESIDUAL * narrowest_bin, header)

    @functools.cached_property
    def _lossless_file(self) -> Encoded:
        """With the picture's palette if it has one; else with one of our own, if that is smaller."""
        encoder = self._encoder
        picture = self._source.picture
        if picture.indices is not None and picture.metadata.palette:
            palette = estimates.best_ordered_palette(picture.metadata.palette, picture.indices)
            return encoder.with_palette(palette, picture.indices)
        header = self._source.bounded_header(lambda _: 0)
        own_palette = self._own_palette(header)
        files = [encoder.with_palette(*own_palette)] if own_palette else []
        files.append(encoder.without_maps(header))
        return min(files, key=lambda file: len(file.data))

    def _own_palette(self, header: Header) -> tuple[Palette, np.ndarray] | None:
        """A palette and its indices, if the picture has few enough colours."""
        if header.nodata is not None:
            return None
        is_logarithmic = header.bound is not None and header.bound.is_relative
        most = MAX_COLOURS if is_logarithmic else FEW_COLOURS
        if header.channels == 1 and not is_logarithmic:
            most = min(most, int(_SPARSE_GREY * quantisation.top(header.colour)))
        indexed = index_colours(self._source.samples, most)
        if indexed is None:
            return None
        colours, indices = indexed
        entries = tuple(tuple(colour) for colour in colours.tolist())
        return Palette(entries, is_given=False, by_brightness=False), indices
