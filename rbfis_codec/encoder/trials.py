"""Following a plan: making its file, and those of the choices that only a real file can settle."""

import math

import numpy as np

from rbfis_codec.container import Header, Palette
from rbfis_codec.container.palette import MAX_COLOURS
from rbfis_codec.encoder.caching import cached_property
from rbfis_codec.encoder.planning import estimates
from rbfis_codec.encoder.planning.plan import Plan
from rbfis_codec.encoder.planning.ways import Way, WayKind, way_with_residual
from rbfis_codec.encoder.rate_control.goals import Goal, PsnrGoal, SizeGoal
from rbfis_codec.encoder.rate_control.knob_search import search
from rbfis_codec.encoder.rate_control.knobs import COARSEST_STEP, BinKnob, Knob, StepKnob
from rbfis_codec.encoder.rate_control.rd_model import RdModel
from rbfis_codec.encoder.reasons import Tell
from rbfis_codec.encoder.samples.indexing import FEW_COLOURS, index_colours
from rbfis_codec.encoder.tiles import Encoded, TileEncoder
from rbfis_codec.errors import RbfisError
from rbfis_codec.planes import quantisation
from rbfis_codec.workers import Workers

_SPARSE_GREY = 0.75  # a grey picture that uses less of its levels than this may gain from a palette


class TooLarge(RbfisError):
    """Not even the coarsest step meets a size."""

    def __init__(self, message: str, smallest: int = 0) -> None:
        """`smallest` is the size that it gives. Unpickling passes only the message, and sets that later."""
        super().__init__(message)
        self.smallest = smallest


class Trials:
    """`tell` is given the outcome of each choice."""

    def __init__(self, plan: Plan, workers: Workers, tell: Tell) -> None:
        self._plan = plan
        self._source = plan.source
        self._encoder = TileEncoder(plan.source, plan.tuning, plan.settings, workers)
        self._tell = tell

    def extras_size(self) -> int:
        """About the bytes that a frugal plan would save."""
        return self._encoder.extras_size()

    def smallest_file(self) -> Encoded:
        """For a quality, a PSNR or an error bound."""
        plan = self._plan
        if plan.way.kind == WayKind.SEARCH:
            assert plan.target.psnr is not None
            self._encoder.stages.expect_a_search()
            found = self._search(PsnrGoal(plan.target.psnr, self._source))
            if found is None:
                self._tell("lossless coding: nothing else reaches the PSNR")
        else:
            found = self._file_of(plan.way)
        if found is None:
            return self._lossless_file
        if found.psnr == math.inf or not plan.tries_lossless:
            return found
        return self._lossless_within(len(found.data)) or found

    def best_file_within(self, limit: int) -> Encoded:
        """For a size in bytes."""
        encoder = self._encoder
        encoder.stages.expect_a_search()
        if not self._source.is_flat and limit >= encoder.fixed_size():
            found = self._lossless_within(limit)
            found = found or self._search(SizeGoal(limit, encoder.fixed_size()))
            if found:
                return found

        coarsest = self._maps_file(COARSEST_STEP)
        to_beat = max(len(coarsest.data), limit)
        smallest = self._lossless_within(to_beat, is_likely=self._source.is_flat) or coarsest
        size = len(smallest.data)
        if size > limit:
            advice = " (metadata included: strip it to save more)" if encoder.metadata.size else ""
            raise TooLarge(
                f"the picture does not fit in {limit} bytes: the smallest possible is {size} bytes{advice}",
                size,
            )
        return smallest

    def _lossless_within(self, size: int, is_likely: bool = False) -> Encoded | None:
        """The lossless file, if it has at most `size` bytes. It is only made where it has a chance."""
        if not (is_likely or estimates.lossless_may_fit(self._encoder, size)):
            return None
        lossless = self._lossless_file
        if len(lossless.data) > size:
            return None
        self._tell(f"lossless coding after all: it takes only {len(lossless.data):,} bytes")
        return lossless

    def _search(self, goal: Goal) -> Encoded | None:
        """Search the maps' steps and, if even the finest falls short, the residual's bins."""
        rd_model = RdModel(self._source)
        steps = StepKnob(self._encoder)
        bins = BinKnob(self._source, lambda header: self._file_of(way_with_residual(header)))
        knobs: list[Knob] = [steps, bins]
        if self._encoder.settings.tolerance is not None and isinstance(goal, SizeGoal):
            knobs = [steps]  # whoever fixes the tolerance wants to see what those maps give
        elif goal.predict(steps, rd_model)[0] < goal.aim:
            knobs = [bins]
        return search(goal, knobs, rd_model, self._tell)

    def _file_of(self, way: Way) -> Encoded:
        if way.kind == WayKind.LOSSLESS:
            return self._lossless_file
        if way.kind == WayKind.RESIDUAL:
            assert way.header is not None
            return self._encoder.without_maps(way.header)
        return self._maps_file(way.step, way.header)

    def _maps_file(self, step: float, header: Header | None = None) -> Encoded:
        coded = self._encoder.code_maps(step, header)
        if coded.with_spots:
            self._tell("some steps are finer: there are faint spots")
        return self._encoder.finish(coded)

    @cached_property
    def _lossless_file(self) -> Encoded:
        """With the picture's palette if it has one; else with one of our own, if that is smaller."""
        encoder = self._encoder
        picture = self._source.picture
        if picture.indices is not None and picture.metadata.palette:
            self._tell("the palette's indices are coded: the picture came with them")
            palette = estimates.best_ordered_palette(picture.metadata.palette, picture.indices)
            return encoder.with_palette(palette, picture.indices)
        header = self._source.bounded_header(lambda _: 0)
        own_palette = self._own_palette(header)
        indexed = encoder.with_palette(*own_palette) if own_palette else None
        plain = encoder.without_maps(header)
        if indexed is None or len(indexed.data) > len(plain.data):
            return plain
        saved = len(plain.data) - len(indexed.data)
        self._tell(f"a palette is used: there are few colours, and it saves {saved:,} bytes")
        return indexed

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
