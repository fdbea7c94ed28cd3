"""What every method takes and gives: one plane of one tile.

A plane is an int16[height, width] of working samples, at most MAX_TILE a side.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rbfis_codec.constants import MAX_TILE, VERSION

OWN = -1  # in place of a guide's number: the section's own plane

MAP = np.dtype(
    [
        ("plane", np.uint8),
        ("x", np.int32),
        ("y", np.int32),
        ("size", np.int32),
        ("domain_x", np.float64),
        ("domain_y", np.float64),
        ("domain_size", np.float64),
        ("s", np.float64),
    ]
)
"""A row per section. Pixel (x, y) covers [x, x + 1) x [y, y + 1), and the map carries the domain's square
onto the section's. Where s is 0 the domain plays no part, and is given as twice the section, around it."""


@dataclass(frozen=True)
class Reconstruction:
    """A plane as the decoder has it."""

    attractor: np.ndarray  # int16[height, width]
    mode_info: np.ndarray  # uint8[height, width]: what the method says of each sample's section, or zeros

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Reconstruction":
        return cls(np.empty(shape, np.int16), np.empty(shape, np.uint8))


@dataclass(frozen=True)
class Job:
    """What the encoder and the decoder of a plane both know."""

    method: str
    step: int  # of the quantiser, in working samples times 2^STEP_BITS
    luma: Reconstruction | None = None  # of the same tile, when this plane is chroma
    tick: Callable[[int], None] = lambda samples: None  # told of work done; raises to stop the work
    version: int = VERSION  # of the format
    co: Reconstruction | None = None  # likewise, when this plane is Cg
    destination: Reconstruction | None = None  # where a decoder may put the plane, to save a copy
    # The planes of a tile may be coded side by side, each a little behind its guides.
    rows_at_once: int = MAX_TILE  # between waiting and sharing: a whole number of roots
    wait_for_guides: Callable[[int], None] = lambda rows: None  # returns once they have so many rows
    share_rows: Callable[[Reconstruction, slice], None] = lambda plane, rows: None  # told of finished rows

    @property
    def guides(self) -> list[Reconstruction]:
        """The other planes that a map may take its domain from."""
        return [plane for plane in (self.luma, self.co) if plane is not None]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What only the encoder needs. `delta` to `epsilon` belong to `paper`, where None means its default."""

    effort: int
    maps: bool = True
    delta: int | None = None
    psi: int | None = None
    smallest: int | None = None
    tolerance: float | None = None  # in working samples; by default it follows the step
    epsilon: float | None = None  # in working samples
    step_offsets: np.ndarray | None = None  # by root, for adaptive quantisation. `paper` has none.


class Pass(Protocol):
    def __call__(self, plane: np.ndarray, guides: Sequence[np.ndarray] = ()) -> np.ndarray:
        """All maps at once. Under the guides' attractors, the default, its attractor is the fixed point."""


@dataclass(frozen=True)
class Trace:
    """A decoded plane together with its maps."""

    reconstruction: Reconstruction
    maps: np.ndarray  # MAP rows, in the tile's coordinates, with plane 0
    bits: dict[str, float]  # the payload by purpose: "quadtree", "domains", "patches", perhaps "factors"
    apply: Pass
    guides: np.ndarray | int = OWN  # for each map, or for all: which of the job's guides its domain lies in


class PlaneEncoder(Protocol):
    """A method's `encoder` module."""

    def encode_plane(self, samples: np.ndarray, job: Job, settings: Settings) -> tuple[bytes, Reconstruction]:
        """The payload, and what decoding it will give."""


class PlaneDecoder(Protocol):
    """A method's `decoder` module."""

    def decode_plane(self, payload: bytes, shape: tuple[int, int], job: Job) -> Reconstruction: ...

    def trace_plane(self, payload: bytes, shape: tuple[int, int], job: Job) -> Trace: ...
