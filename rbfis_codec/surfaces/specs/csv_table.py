"""Tables of numbers in CSV files. What could be read in two ways is refused, with the line and the value."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.surfaces.checks import Floats
from rbfis_codec.surfaces.specs.table import Table

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GAP = r"[-+]?(nan|inf|n/?a|null)|#[a-z][a-z/0]*[!?]|#n/?[av]|#{3,}(?=[,;\t])"  # As programs spell one.
_NUMBER_LIKE = re.compile(rf"[-+]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?|{_GAP}|#{{3,}}", re.IGNORECASE)
_COMMENT = re.compile(rf"\s*((?!{_GAP})#(?![,;\t])|\"?sep=|```)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234 may be over a thousand.
_INDEX_TITLES = {"", "#", "id", "index", "no", "no.", "row", "unnamed: 0"}
_CORNER_TITLES = {"y", "y/x", "y\\x", "x/y", "x\\y"}


class Row(NamedTuple):
    line: int
    cells: list[str]
    blanks: int = 0  # The empty cells that were dropped from its end.


def read_csv(text: str, columns: Sequence[str] = ()) -> Table:
    """Read a grid, with or without titles and labels, or one that is listed point by point as x, y, z.

    `columns` picks some by title or by number: a series' heights, its x and heights, or x, y and z.
    """
    rows, delimiter = _rows(text)
    start = next((k for k, row in enumerate(rows) if any(map(_NUMBER_LIKE.fullmatch, row.cells))), None)
    if start is None:
        raise RbfisError("the file holds no numbers")
    if columns:
        return _from_columns(rows, start, columns, delimiter)
    body, titles = rows[start:], [cell.lower() for cell in rows[start - 1].cells] if start else []
    width = _width(body, len(titles))
    if len(titles) > width and delimiter != " ":
        raise RbfisError(f"line {body[0].line} has {width} values under {len(titles)} titles")
    if len(titles) == width - 1 > 1 and all(row.cells[0] == str(k) for k, row in enumerate(body, 1)):
        titles.insert(0, "")  # R numbers the rows, and gives that column no title.
    titles = titles if len(titles) == width else []
    if all(titles.count(name) == 1 for name in "xyz"):
        points = [Row(line, [cells[titles.index(name)] for name in "xyz"]) for line, cells, _ in body]
        return _from_points(_numbers(points, delimiter))

    if titles.count("x") == titles.count("y") == 1:
        kept = sorted(map(titles.index, "xy"))
        notes = (cell for row in body for k, cell in enumerate(row.cells) if k not in kept)
        if not any(map(_NUMBER_LIKE.fullmatch, notes)):  # A series, perhaps with columns of remarks.
            body = [Row(line, [cells[k] for k in kept]) for line, cells, _ in body]
            titles, width = [titles[k] for k in kept], 2

    labels = [row.cells[0] for row in body]
    if width > 1 and not any(map(_NUMBER_LIKE.fullmatch, labels)):
        body, titles = [Row(line, cells[1:]) for line, cells, _ in body], titles[1:]
    elif width > 2 and len(body) > 2 and not titles and labels[0].lower() in _INDEX_TITLES | _CORNER_TITLES:
        return _with_coordinates(body, delimiter)
    elif width > 1 and titles and (titles[0] in _INDEX_TITLES or (width > 3 and titles[0] in _CORNER_TITLES)):
        body, titles = [Row(line, cells[1:]) for line, cells, _ in body], titles[1:]

    values = _numbers(body, delimiter)
    if not titles and len(values) > 1 and width > 2 and np.array_equal(values[0], np.arange(width)):
        _notice(f"line {body[0].line} counts 0, 1, 2, ... and is read as data; remove it if it is a header")
    if titles == ["y", "x"]:
        return Table(values[:, ::-1])
    if values.shape[1] == 3 and len(values) >= 9 and _repeats_like_a_grid(values):
        _notice("the three columns are read as x, y and z")
        return _from_points(values)
    return Table(values)


def _from_columns(rows: list[Row], start: int, columns: Sequence[str], delimiter: str) -> Table:
    """`start` is the first row with a number, which is that of the titles if one of them is a year or so."""
    wanted = {name.strip().lower() for name in columns}
    named = (k for k in range(start, -1, -1) if wanted <= {cell.lower() for cell in rows[k].cells})
    heading = None if all(map(str.isdecimal, wanted)) else next(named, None)
    if heading is None:
        heading = start - 1
    titles = rows[heading].cells if heading >= 0 else []
    body = rows[max(heading + 1, start) :]  # A row of units may come between them.
    if not body:
        raise RbfisError("the file holds no numbers")
    width = max(len(row.cells) for row in body)
    if len(titles) == width - 1 and all(row.cells[0] == str(k) for k, row in enumerate(body, 1)):
        titles = ["", *titles]  # R numbers the rows, and gives that column no title.
    places = [_place_of(name.strip(), titles, width) for name in columns]

    picked = []
    expected = max(len(titles), Counter(len(row.cells) for row in body).most_common(1)[0][0])
    for line, cells, blanks in body:
        # A separator too many or too few would shift the columns.
        if len(cells) > expected or len(cells) + blanks < min(expected, width):
            raise RbfisError(f"line {line} has {len(cells)} values, but the table has {expected} columns")
        picked.append(Row(line, [cells[place] if place < len(cells) else "" for place in places]))
    values = _numbers(picked, delimiter)
    if len(places) == 3:
        return _from_points(values)
    return Table(values[:, -1], values[:, 0] if len(places) == 2 else None)


def _place_of(name: str, titles: list[str], width: int) -> int:
    places = [k for k, title in enumerate(titles) if title.lower() == name.lower()]
    if len(places) > 1:
        raise RbfisError(f"{len(places)} columns have the title {name!r}; give the number of one, from 1")
    if places:
        return places[0]
    if name.isdecimal() and 1 <= int(name[:9]) <= width:
        return int(name) - 1
    known = f"the titles are {', '.join(titles)[:200]}" if titles else f"they go by number, from 1 to {width}"
    raise RbfisError(f"there is no column {name!r:.40}: {known}")


def _width(body: list[Row], titles: int) -> int:
    """The number of values in every row. If rows differ, the titles or else the majority are right."""
    lengths = Counter(len(row.cells) for row in body)
    width = titles if titles in lengths else max(lengths, key=lambda length: (lengths[length], length))
    for line, cells, blanks in body:
        if len(cells) < width <= len(cells) + blanks:
            raise RbfisError(f"line {line}: a value is missing after {cells[-1]!r:.40}")
        if len(cells) != width:
            whole = next(row.line for row in body if len(row.cells) == width)
            raise RbfisError(f"line {line} has {len(cells)} values, but line {whole} has {width}")
    return width


def _notice(message: str) -> None:
    warnings.warn(message, RbfisWarning, stacklevel=3)


def _rows(text: str) -> tuple[list[Row], str]:
    """The cells of each line, without comments, empty rows, and empty columns at either side."""
    lines = [
        (number, line)
        for number, line in enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1)
        if line.strip() and not _COMMENT.match(line)
    ]
    last = [line.strip(" ") for _, line in lines[-9:]]
    counts = {
        mark: sum(mark in (line.strip() if mark == "\t" else line) for line in last) for mark in ";|\t,"
    }
    delimiter = next((mark for mark, count in counts.items() if 2 * count > len(last)), " ")
    rows = []
    for number, line in lines:
        try:
            cells = next(
                csv.reader(
                    [line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True
                )
            )
        except csv.Error as error:
            raise RbfisError(f"line {number}: {error}") from None
        cells = [cell.strip() for cell in cells]
        count = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells, count - len(cells)))
    margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [row._replace(cells=row.cells[margin:]) for row in rows], delimiter


def _ungrouped(rows: list[Row], delimiter: str) -> list[Row]:
    """Drop the thousands separators, if a cell such as 1,234.5 shows which mark they are."""
    text = "\n".join(cell for _, cells, _ in rows for cell in cells if len(cell) > 4)
    notations = [(",", r"\."), (".", ","), ("'", r"\.")]
    if delimiter != ",":
        notations.append((" ", "[.,]"))
    for mark, decimal in notations:
        groups = rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+"
        if mark in text and re.search(rf"^{groups}{decimal}\d+$", text, re.MULTILINE):
            grouped = re.compile(rf"{groups}({decimal}\d+)?").fullmatch
            return [
                Row(line, [c.replace(mark, "") if grouped(c) else c for c in cells])
                for line, cells, _ in rows
            ]
    return rows


def _numbers(rows: list[Row], delimiter: str) -> Floats:
    """Convert the cells. The decimal mark is the one that some cell leaves no doubt about."""
    rows = _ungrouped(rows, delimiter)
    commas, points = (
        [(line, cell) for line, cells, _ in rows for cell in cells if mark in cell] for mark in ",."
    )
    doubtful = commas or (points if delimiter == ";" else [])
    if doubtful and all(_GROUPED.fullmatch(cell) for _, cell in doubtful):
        line, cell = doubtful[0]
        raise RbfisError(
            f"line {line}: {cell!r} may be a decimal or have a thousands separator; "
            "save the file with commas between values and points for decimals"
        )
    values = []
    for line, cells, _ in rows:
        spelled = [cell.replace(",", ".") for cell in cells] if commas and not points else cells
        if not all(map(_NUMBER.fullmatch, spelled)):
            column = next(k for k, cell in enumerate(spelled) if not _NUMBER.fullmatch(cell))
            if cells[column]:
                raise RbfisError(f"line {line}: {cells[column]!r:.40} is not a plain number")
            after = f" after {cells[column - 1]!r:.40}" if column else ""
            raise RbfisError(f"line {line}: a value is missing{after}")
        values.append(np.array(spelled, dtype=np.float64))
    return np.array(values)


def _with_coordinates(rows: list[Row], delimiter: str) -> Table:
    """A grid whose first row holds x and whose first column holds y."""
    values = _numbers([Row(rows[0].line, ["0", *rows[0].cells[1:]]), *rows[1:]], delimiter)
    x, y = values[0, 1:], values[1:, 0]
    if any(abs(np.sign(np.diff(along)).sum()) < len(along) - 1 for along in (x, y)):
        raise RbfisError(
            f"line {rows[0].line}: the first value is missing, or the x and y labels are not in order"
        )
    _notice("the first row and the first column are read as x and y")
    return Table(values[1:, 1:][np.ix_(np.argsort(y), np.argsort(x))], np.sort(x), np.sort(y))


def _repeats_like_a_grid(points: Floats) -> bool:
    """Whether the first two columns visit most of a grid, and no point of it twice."""
    columns, rows = (len(np.unique(along)) for along in points.T[:2])
    distinct = len(np.unique(points[:, :2], axis=0))
    return min(columns, rows) >= 3 and distinct == len(points) and columns * rows <= 1.25 * distinct


def _from_points(points: Floats) -> Table:
    (x, column), (y, row) = (np.unique(along, return_inverse=True) for along in points.T[:2])
    if not len(x) * len(y) == len(points) == len(np.unique(row * len(x) + column)):
        raise RbfisError(
            f"the {len(points)} points do not fill their grid of {len(x)} x {len(y)} nodes once each"
        )
    values = np.empty((len(y), len(x)))
    values[row, column] = points[:, 2]
    return Table(values, x, y)
