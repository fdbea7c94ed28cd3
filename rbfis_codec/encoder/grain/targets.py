"""Grain under a quality and under a size."""

import contextlib
import math
from collections.abc import Callable

from rbfis_codec.encoder.grain.choice import FEWEST_BYTES, NoRoom, with_grain
from rbfis_codec.encoder.reasons import Tell
from rbfis_codec.encoder.source import Source
from rbfis_codec.encoder.tiles import Encoded
from rbfis_codec.encoder.trials import TooLarge
from rbfis_codec.notices import notice
from rbfis_codec.workers import Workers

# Of a size. The search for the picture's own size usually leaves another 1 %.
_RESERVED = 0.02
_LEAST_USED = 0.97  # of a size, as without grain


class GrainEncoder:
    """`tell` is given the outcome."""

    def __init__(self, source: Source, workers: Workers, tell: Tell) -> None:
        self._source = source
        self._workers = workers
        self._tell = tell

    def added_to(self, plain: Encoded, limit: float = math.inf) -> Encoded:
        """The file with whatever grain it needs and `limit` has room for."""
        try:
            grainy = with_grain(plain, self._source, self._workers, limit - len(plain.data))
        except NoRoom:
            notice("left out: the grain, since so small a file has no room for it")
            return plain
        return self._told(plain, grainy)

    def file_within(self, limit: int, plain_within: Callable[[int], Encoded]) -> Encoded:
        """What the grain takes is only known once the picture is coded, so that may be done twice."""
        try:
            plain = plain_within(max(limit - max(math.ceil(_RESERVED * limit), FEWEST_BYTES), 1))
            grainy = with_grain(plain, self._source, self._workers, limit - len(plain.data))
        except (TooLarge, NoRoom):
            return self.added_to(plain_within(limit), limit)
        if len(grainy.data) < _LEAST_USED * limit and plain.psnr < math.inf:
            larger = plain_within(limit - (len(grainy.data) - len(plain.data)))
            with contextlib.suppress(NoRoom):
                second = with_grain(larger, self._source, self._workers, limit - len(larger.data))
                if len(second.data) > len(grainy.data):
                    return self._told(larger, second)
        return self._told(plain, grainy)

    def _told(self, plain: Encoded, grainy: Encoded) -> Encoded:
        if added := len(grainy.data) - len(plain.data):
            self._tell(f"grain is added: as asked, for {added:,} bytes and {plain.psnr - grainy.psnr:.2f} dB")
        else:
            self._tell("no grain after all: coding has removed no fine texture")
        return grainy
