"""ESRI ASCII grids: lines of a keyword and a number, then the heights from the north-west, row by row."""

import math
import re

import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Geo, Metadata
from rbfis_codec.surfaces.specs.table import Table

DEFAULT_NODATA = -9999
_KEYWORDS = "ncols nrows xllcorner yllcorner xllcenter yllcenter cellsize dx dy nodata_value"
_OPENING = re.compile(r"^[ \t]*n(cols|rows)[ \t]+\d", re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf)", re.IGNORECASE | re.ASCII)

Line = tuple[int, list[str]]


def is_esri_grid(text: str) -> bool:
    return bool(_OPENING.search(text[:1024]))


def read_esri_grid(text: str, max_values: int) -> Table:
    numbered = enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1)
    lines = [(number, words) for number, line in numbered if (words := line.partition("#")[0].split())]
    start = next((k for k, (_, words) in enumerate(lines) if _is_value(words[0])), len(lines))
    header, body = _header(lines[:start]), lines[start:]
    rows, columns = (_count(header, key) for key in ("nrows", "ncols"))
    if rows * columns > max_values:
        raise RbfisError(f"{columns} x {rows} is past the limit of {max_values:,} values")
    _check_layout(body, rows, columns)
    # ArcGIS writes the decimal mark of its locale, and never groups thousands.
    mark = "." if any("." in word for _, words in body for word in words) else ","
    values = np.concatenate([_numbers(line, mark) for line in body]).reshape(rows, columns)
    with np.errstate(over="ignore"):  # The header and the rows may spell a float32 to different digits.
        voids = values.astype(np.float32) == np.float32(header.get("nodata_value", DEFAULT_NODATA))
    voids |= ~np.isfinite(values)
    return Table(values, is_raster=True, metadata=Metadata(geo=_geo(header, rows)), voids=voids)


def with_projection(table: Table, text: str) -> Table:
    """With the coordinate system of a .prj file, in the citation by which GeoTIFF carries ESRI's own text."""
    citation = f"ESRI PE String = {' '.join(text.split())}|".encode("ascii", errors="replace")
    user_defined, area, in_key_text = 32767, 1, 34737
    keys = (1, 1, 0, 3, 1024, 0, 1, user_defined, 1025, 0, 1, area, 3073, in_key_text, len(citation), 0)
    geo = (table.metadata.geo or Geo())._replace(keys=keys, key_text=citation)
    if not geo.is_well_formed:
        raise RbfisError("its .prj file is too long")
    return table._replace(metadata=Metadata(geo=geo))


def _is_value(word: str) -> bool:
    return not word[0].isalpha() or bool(_NUMBER.fullmatch(word))


def _header(lines: list[Line]) -> dict[str, float]:
    header = {}
    for number, (word, *rest) in lines:
        if (key := word.lower()) not in _KEYWORDS.split():
            raise RbfisError(
                f"line {number}: {word!r:.40} is not one of an ESRI grid's keywords: {_KEYWORDS}"
            )
        if len(rest) != 1 or key in header:
            raise RbfisError(f"line {number}: expected {key} once, with one number")
        (header[key],) = _numbers((number, rest), ",")
    return header


def _numbers(line: Line, mark: str) -> list[float]:
    number, words = line
    spelled = [word.replace(mark, ".") for word in words]
    if not all(map(_NUMBER.fullmatch, spelled)):
        word = next(word for word, plain in zip(words, spelled, strict=True) if not _NUMBER.fullmatch(plain))
        raise RbfisError(f"line {number}: {word!r:.40} is not a plain number")
    return list(map(float, spelled))


def _either(header: dict[str, float], *keys: str) -> float:
    """The value of the first of `keys` that is given."""
    key = next((key for key in keys if key in header), None)
    if key is None or not math.isfinite(header[key]):
        raise RbfisError(f"the header of an ESRI grid needs a number for {' or '.join(keys)}")
    return header[key]


def _count(header: dict[str, float], key: str) -> int:
    if (count := _either(header, key)) < 1 or count % 1:
        raise RbfisError(f"{key}: expected a whole number above 0, not {count:g}")
    return int(count)


def _check_layout(body: list[Line], rows: int, columns: int) -> None:
    """A row need not be a line. But where there is a line for each row, each must hold one."""
    lengths = [len(words) for _, words in body]
    if len(body) == rows and set(lengths) != {columns}:
        number, words = next(line for line in body if len(line[1]) != columns)
        raise RbfisError(f"line {number} has {len(words)} values, but ncols is {columns}")
    if sum(lengths) != rows * columns:
        raise RbfisError(f"the grid has {sum(lengths):,} values, but its header says {columns} x {rows}")
    if rows != columns and min(rows, columns) > 1 and lengths == [rows] * columns:
        raise RbfisError(f"the grid has {columns} lines of {rows} values; swap ncols and nrows")


def _geo(header: dict[str, float], rows: int) -> Geo:
    across, down = _either(header, "cellsize", "dx"), _either(header, "cellsize", "dy")
    if min(across, down) <= 0:
        raise RbfisError(f"cellsize: expected a number above 0, not {min(across, down):g}")
    west = _lower_edge(header, "x", across)
    south = _lower_edge(header, "y", down)
    return Geo(pixel_scale=(across, down, 0.0), tie_points=(0.0, 0.0, 0.0, west, south + rows * down, 0.0))


def _lower_edge(header: dict[str, float], axis: str, cell_side: float) -> float:
    stated = _either(header, f"{axis}llcenter", f"{axis}llcorner")
    return stated - cell_side / 2 if f"{axis}llcenter" in header else stated
