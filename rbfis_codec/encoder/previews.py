"""Making the preview of a plan, and putting it into the picture's file."""

import contextlib
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from rbfis_codec.container import preview_cost, with_preview
from rbfis_codec.encoder.planning.facts import Facts
from rbfis_codec.encoder.planning.plan import Plan, make_plan
from rbfis_codec.encoder.planning.previews import MOST_UNASKED, PreviewPlan
from rbfis_codec.encoder.rate_control.rd_model import RdModel
from rbfis_codec.encoder.reasons import Tell, tell_nobody
from rbfis_codec.encoder.shrinking import averaged, shrunk
from rbfis_codec.encoder.tiles import Encoded
from rbfis_codec.encoder.trials import TooLarge, Trials
from rbfis_codec.notices import dropped_notices
from rbfis_codec.options.encoding import LOWEST_QUALITY, EncodeOptions
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.profiles import is_beyond_srgb
from rbfis_codec.workers import Workers

_OPTIMISM = 0.65  # a preview is taken to need this share of its estimate; photographs need 0.74 to 1.15
_MOST_OF_A_SIZE = 0.25  # of a size target, unless not even the lowest quality is so small
_LOWER_QUALITY = 20  # that is tried if the planned one takes more


class PreviewEncoder:
    """`tell` is given the outcome."""

    def __init__(self, picture: Picture, plan: PreviewPlan, tell: Tell) -> None:
        self._picture = picture
        self._plan = plan
        self._tell = tell

    def added_to(self, encoded: Encoded) -> Encoded:
        """For any target but a size."""
        room = MOST_UNASKED * len(encoded.data)
        if self._plan.is_asked_for or _OPTIMISM * self._estimated_size() <= room:
            preview = self._file_of(self._small_picture(), self._plan.options.quality)
            if self._plan.is_asked_for or preview_cost(preview) <= room:
                return self._joined(encoded, preview)
        self._tell(f"no preview: it would add more than {MOST_UNASKED:.0%}")
        return encoded

    def file_within(self, limit: int, picture_within: Callable[[int], Encoded]) -> Encoded:
        """For a size, of which the picture gets what the preview leaves."""
        small = self._small_picture()
        for quality in (self._plan.options.quality, _LOWER_QUALITY):
            preview = self._file_of(small, quality)
            if preview_cost(preview) <= _MOST_OF_A_SIZE * limit:
                with contextlib.suppress(TooLarge):
                    return self._joined(picture_within(limit - preview_cost(preview)), preview)
        preview = self._file_of(small, LOWEST_QUALITY)
        try:
            return self._joined(picture_within(max(limit - preview_cost(preview), 0)), preview)
        except TooLarge as without_preview:
            smallest = without_preview.smallest + preview_cost(preview)
        raise TooLarge(
            f"the picture and its preview do not fit in {limit} bytes: "
            f"the smallest possible is {smallest} bytes",
            smallest,
        )

    def _estimated_size(self) -> float:
        """It takes a small part of the time that shrinking and coding would."""
        height, width = self._plan.shape
        rough = averaged(self._picture, max(self._picture.samples.shape[:2]) // max(height, width))
        plan = _quiet_plan(rough, self._plan.options)
        if not plan.way.step:
            return 0
        (size,) = RdModel(plan.source).size(np.array([plan.way.step]))
        return float(size) * height * width / math.prod(rough.samples.shape[:2])

    def _small_picture(self) -> Picture:
        """With the metadata that decides how it looks, since the picture's own comes later in the file."""
        options = self._plan.options
        small = shrunk(self._picture, self._plan.shape, options.threads, options.keep_invisible)
        height, width = self._picture.samples.shape[:2]
        moved = small.metadata.moved((0, 0, width, height), self._plan.shape[::-1])
        metadata = dataclasses.replace(moved.stripped(is_beyond_srgb(moved.icc_profile)), geo=moved.geo)
        return dataclasses.replace(small, metadata=metadata)

    def _file_of(self, small: Picture, quality: float | None) -> bytes:
        options = dataclasses.replace(self._plan.options, quality=quality)
        trials = Trials(_quiet_plan(small, options), Workers(options.threads), tell_nobody)
        return trials.smallest_file().data

    def _joined(self, encoded: Encoded, preview: bytes) -> Encoded:
        height, width = self._plan.shape
        cause = "as asked" if self._plan.is_asked_for else "the picture is large"
        self._tell(f"a preview of {width} x {height} in {preview_cost(preview):,} bytes: {cause}")
        return encoded._replace(data=with_preview(encoded.data, preview))


def _quiet_plan(small: Picture, options: EncodeOptions) -> Plan:
    with dropped_notices():
        return make_plan(Facts(small), options)
