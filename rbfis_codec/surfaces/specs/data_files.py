"""Heights from a file: a CSV table, an ESRI ASCII grid, a NumPy array or a picture."""

import io
import math
import re
import tokenize
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture, read_picture, to_grey
from rbfis_codec.pictures.conversions import white_of
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.specs.csv_table import read_csv
from rbfis_codec.surfaces.specs.esri_grid import is_esri_grid, read_esri_grid, with_projection
from rbfis_codec.surfaces.specs.table import Table
from rbfis_codec.surfaces.specs.text import decode_text

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xyz", ".asc", ".xls", ".xlsx", ".ods")


def read_table(content: bytes, path: Path, max_values: int, columns: Sequence[str] = ()) -> Table:
    """Read the `content` of a file. Its `path` tells whether to expect text, and where a .prj would be.

    `columns` picks some of a CSV table.
    """
    if columns:
        return read_csv(decode_text(content), columns)
    if content.startswith(npy.MAGIC_PREFIX):
        values = _array(content, max_values)
        return Table(values) if values.ndim < 3 else picture_table(Picture(values))
    looks_numeric = re.fullmatch(rb"(?!P[1-7Ff]\s)(\xef\xbb\xbf)?[\s -~]+", content[:1024])
    if path.suffix.lower() in TEXT_SUFFIXES or looks_numeric:
        text = decode_text(content)
        return _with_sidecar(read_esri_grid(text, max_values), path) if is_esri_grid(text) else read_csv(text)
    return picture_table(read_picture(content, max_pixels=max_values))


def _with_sidecar(grid: Table, path: Path) -> Table:
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.is_file():
            return with_projection(grid, decode_text(sidecar.read_bytes()))
    return grid


def picture_table(picture: Picture) -> Table:
    """The luma of a picture, with what says where it lies and what its heights mean. Alpha is left out."""
    known = picture.metadata
    samples = to_grey(replace(picture, metadata=Metadata(nodata=known.nodata), indices=None)).samples
    samples = samples if samples.ndim == 2 else samples[..., 0]
    valid = are_valid(samples, known.nodata) & (True if picture.mask is None else picture.mask)
    items = tuple(item for item in known.items if item.band is None or picture.channels.total == 1)
    kept = Metadata(geo=known.geo, pixel_size=known.pixel_size, items=items)
    white = white_of(picture)
    transparent = picture.samples[..., -1] < white / 2 if picture.channels.alpha else None
    return Table(samples, is_raster=True, metadata=kept, voids=~valid, transparent=transparent, white=white)


def shape_samples(table: Table, shape: str) -> np.ndarray:
    """The values with their voids masked. Transparent pixels get the colour that the `shape` has not."""
    values = table.values
    if table.transparent is not None:
        values = values.copy()
        values[table.transparent] = 0 if shape == "white" else table.white
    return np.ma.array(values, mask=~np.isfinite(values) if table.voids is None else table.voids)


def as_curve(table: Table) -> Table:
    """One row or column is a curve's heights. Two are its x and its heights."""
    values = np.atleast_2d(table.values)
    values = values.T if values.shape[0] > values.shape[1] else values
    if len(values) > 2:
        raise RbfisError(
            f"a curve needs one column, or two for x and y, not {checks.by(table.values.shape)} values"
        )
    return Table(values[-1], values[0].astype(np.float64) if len(values) == 2 else None)


def _array(content: bytes, max_values: int) -> np.ndarray:
    """A .npy file at its full precision, which the codec's reader would narrow. Curves are welcome too."""
    file = io.BytesIO(content)
    try:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        shape, by_columns, dtype = read_header(file)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError):
        raise RbfisError("the file is damaged or cut short") from None
    count = math.prod(shape)
    if (
        dtype.kind not in "biuf"
        or not (len(shape) in (1, 2) or shape[2:] in [(1,), (2,), (3,), (4,)])
        or min(shape) < 1
    ):
        raise RbfisError(
            f"expected a curve or a height map of real numbers, not {checks.by(shape)} of {dtype.name}"
        )
    if math.prod(shape[:2]) > max_values:
        raise RbfisError(f"{checks.by(shape)} is past the limit of {max_values:,} values")
    if file.tell() + count * dtype.itemsize > len(content):
        raise RbfisError("the file is cut short")
    return np.frombuffer(content, dtype, count, file.tell()).reshape(shape, order="F" if by_columns else "C")
