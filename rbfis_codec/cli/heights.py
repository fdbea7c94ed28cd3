"""The evenly spaced heights that `rbfis dimension` and `rbfis fit` read."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from rbfis_codec import container
from rbfis_codec.cli.files import InputFile
from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import notice
from rbfis_codec.surfaces.specs import data_files
from rbfis_codec.surfaces.specs.table import Table, refuse_voids

_SPACING_TOLERANCE = 0.05  # Of a step: coordinates in a text file are rounded.
_FEW_COLUMNS = 8
_LONG = 4  # Rows for each column, beyond which a table looks more like a list than like a grid.
_ADVICE = "--columns X,HEIGHT picks a series by its titles"


def read_table(source: InputFile, max_pixels: int, columns: Sequence[str]) -> Table:
    """What a data file or an .rfi file holds, voids and all."""
    if source.starts_with(container.SIGNATURE) and not columns:
        from rbfis_codec import api

        return data_files.picture_table(api.decode_picture(source.read_first_page(), max_pixels=max_pixels))
    return data_files.read_table(source.read_bytes(), Path(source.path), max_pixels, columns)


@contextlib.contextmanager
def using_heights(source: InputFile, max_pixels: int, columns: Sequence[str]) -> Iterator[Table]:
    """A curve's heights, or a surface's with a row for each y.

    If the file may be a series among other columns, a refusal of the work says how to pick it.
    """
    table = read_table(source, max_pixels, columns)
    refuse_voids(table, "sample")
    is_plain_text = not (table.is_raster or source.starts_with(npy.MAGIC_PREFIX)) and table.x is None
    rows, width = table.values.shape if table.values.ndim == 2 else (0, 0)
    may_be_series = is_plain_text and 1 < width <= _FEW_COLUMNS and rows > _LONG * width
    try:
        yield _evenly_spaced(table)
    except RbfisError as error:
        if not may_be_series:
            raise
        raise RbfisError(f"{error}; {_ADVICE}") from None
    if may_be_series and width > 2:
        notice(f"the {width} columns are read as a narrow surface; {_ADVICE}")


def _evenly_spaced(table: Table) -> Table:
    if table.values.ndim == 2 and min(table.values.shape) <= (1 if table.is_raster else 2):
        table = data_files.as_curve(table)
    for name, along in (("x", table.x), ("y", table.y)):
        if along is not None and len(along) > 1:
            even, step = np.linspace(along[0], along[-1], len(along), retstep=True)
            off = ~(np.abs(along - even) < _SPACING_TOLERANCE * abs(step))
            if off.any():
                raise RbfisError(
                    f"the samples must be evenly spaced, but {name} = {along[off][0]:g} is out of step"
                )
    return table
