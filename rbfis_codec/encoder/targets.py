"""What the caller asked for."""

import math
from typing import NamedTuple

from rbfis_codec.container import Header
from rbfis_codec.encoder.source import Demands

_BOUNDLESS_SIZE = 2**60  # bytes. It keeps a huge bpp from overflowing.


class Target(NamedTuple):
    """At most one of the numbers."""

    quality: float | None = None
    bpp: float | None = None
    size: int | None = None
    psnr: float | None = None
    max_error: float | None = None
    rel_error: float | None = None
    stable: bool = False

    @property
    def is_a_quality(self) -> bool:
        """No target at all stands for the default quality."""
        return self._replace(quality=None) == Target()

    def demands(self, alpha_error: float) -> Demands:
        by_bound = self.max_error is not None or self.rel_error is not None
        return Demands(alpha_error, by_psnr=self.psnr is not None, by_bound=by_bound)

    def size_limit(self, header: Header) -> int | None:
        """The most bytes that the file may have, if the target is a size."""
        if self.bpp is None:
            return self.size
        return math.floor(min(self.bpp * header.width * header.height / 8, _BOUNDLESS_SIZE))
