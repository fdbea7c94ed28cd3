"""What a data file holds."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.metadata import Metadata
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.checks import Flags, Floats

USUAL_NODATA = (-9999, -32767, -32768, -99999)


class Table(NamedTuple):
    """`values` as the file lays them out, a row for each y, and the coordinates if the file has them.

    A raster has its first row at the top. `metadata` says where it lies, and `voids` where it has no data.
    `transparent` marks the pixels of a picture that are less than half opaque, and `white` is its white.
    """

    values: np.ndarray
    x: Floats | None = None
    y: Floats | None = None
    is_raster: bool = False
    metadata: Metadata = Metadata()
    voids: Flags | None = None
    transparent: Flags | None = None
    white: int = 1

    def metadata_at(self, shape: Sequence[int]) -> Metadata:
        """The metadata of an even grid of `shape` (x, y) from the first sample to the last.

        Samples are points, and pixels are the areas around them. The corner samples stay where they are, so
        a finer grid's outer edge lies a little inside this one's.
        """
        rows, columns = self.values.shape
        across, down = (columns - 1) / (shape[0] - 1), (rows - 1) / (shape[1] - 1)
        region = ((1 - across) / 2, (1 - down) / 2, across * shape[0], down * shape[1])
        return self.metadata.moved(region, (shape[0], shape[1]))


def refuse_voids(table: Table, unit: str) -> None:
    """Name the first `unit` (node or sample) that has no value, and warn of what looks like such a one."""
    voids = ~np.isfinite(table.values) if table.voids is None else table.voids
    if voids.any():
        others = np.count_nonzero(voids) - 1
        raise RbfisError(
            f"{_place(voids, unit)} has no data ({table.values[checks.first(voids)]:g})"
            f"{f', nor have {others:,} more' if others else ''}; fill the voids first, or crop them away"
        )
    if (lowest := float(table.values.min())) in USUAL_NODATA:
        rest = table.values[table.values != lowest].astype(np.float64)
        if rest.size and rest.min() - lowest > np.ptp(rest):
            place = _place(table.values == lowest, unit)
            message = f"{place} holds {lowest:g}, which often marks a void, and is read as a height"
            warnings.warn(message, RbfisWarning, stacklevel=2)


def _place(flags: Flags, unit: str) -> str:
    index = checks.first(flags)
    if len(index) == 1:
        return f"{unit} {index[0]}"
    return f"{unit} ({index[1]}, {index[0]}), in row {index[0] + 1} and column {index[1] + 1},"
