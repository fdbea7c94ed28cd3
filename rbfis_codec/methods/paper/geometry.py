"""The sizes of sections and domains, as the options give them and as a payload's first bytes store them."""

from dataclasses import dataclass
from numbers import Integral

from rbfis_codec.errors import RbfisError

DEFAULT_DELTA = 32
MAX_DELTA = 128
MAX_RATIO = 16
HEADER_BYTES = 3


@dataclass(frozen=True)
class Geometry:
    """Sides in steps between samples: a section of side n has (n + 1) x (n + 1) samples."""

    delta: int  # of the largest sections
    psi: int  # of their domains
    smallest: int  # of the sections that are never split

    def __post_init__(self) -> None:
        if not 2 <= self.delta <= MAX_DELTA:
            raise RbfisError(f"delta must be from 2 to {MAX_DELTA}, not {self.delta}")
        if self.psi % self.delta or not 2 <= self.ratio <= MAX_RATIO:
            raise RbfisError(
                f"psi must be delta ({self.delta}) times a whole number from 2 to {MAX_RATIO}, not {self.psi}"
            )
        if self.smallest not in _halves(self.delta):
            choices = ", ".join(map(str, _halves(self.delta)))
            raise RbfisError(f"smallest must come from halving delta ({choices}), not {self.smallest}")

    @classmethod
    def from_options(cls, delta: int | None, psi: int | None, smallest: int | None) -> "Geometry":
        """Fill in what is None: domains are twice their sections, and splitting goes as far as it can."""
        for name, value in (("delta", delta), ("psi", psi), ("smallest", smallest)):
            if value is not None and (isinstance(value, bool) or not isinstance(value, Integral)):
                raise RbfisError(f"{name} must be a whole number, not {value!r}")
        if delta is None:
            delta = DEFAULT_DELTA if psi is None else min(max(psi // 2, 2), MAX_DELTA)
        psi = 2 * delta if psi is None else psi
        smallest = _halves(delta)[-1] if smallest is None else smallest
        return cls(int(delta), int(psi), int(smallest))

    @classmethod
    def from_header(cls, payload: bytes) -> "Geometry":
        if len(payload) < HEADER_BYTES:
            raise RbfisError("damaged file: a plane ends inside its header")
        delta, ratio, smallest = payload[:HEADER_BYTES]
        try:
            return cls(delta, ratio * delta, smallest)
        except RbfisError as error:
            raise RbfisError(f"damaged file: {error}") from None

    @property
    def header(self) -> bytes:
        return bytes([self.delta, self.ratio, self.smallest])

    @property
    def ratio(self) -> int:
        """The paper's a: a domain's side over its section's."""
        return self.psi // self.delta

    @property
    def is_dyadic(self) -> bool:
        """Whether each pass makes a finer grid exact, so that the iteration ends after a few passes."""
        return self.delta.bit_count() == 1 and self.ratio % 2 == 0

    @property
    def sizes(self) -> list[int]:
        """The side of the sections at each depth of the quadtree, largest first."""
        return [size for size in _halves(self.delta) if size >= self.smallest]


def _halves(size: int) -> list[int]:
    """`size`, and its halves for as long as they are whole."""
    return [size, *_halves(size // 2)] if size > 0 and size % 2 == 0 else [size]
