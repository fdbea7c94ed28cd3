"""A report's lines and tables as text, as HTML and as CSV. In each, a name stays text."""

import csv
import html
import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from rbfis_codec.text import plain

_FORMULA_STARTS = ("=", "+", "-", "@")


class Remark(str):
    """A row's last cell, which runs over the remaining columns."""


class Table(NamedTuple):
    """The first `names` columns hold names, and the others figures. An empty row is a gap."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1
    least_widths: Sequence[int] = ()


Block = str | Table  # an empty string is a blank line


def as_text(blocks: Iterable[Block]) -> str:
    lines: list[str] = []
    for block in blocks:
        lines += _lines(block) if isinstance(block, Table) else [plain(block)]
    return "\n".join(lines)


def _lines(table: Table) -> list[str]:
    rows = [table.head, *table.rows]
    widths = [*table.least_widths, *[0] * len(table.head)]
    for row in rows:
        for column, cell in enumerate(row):
            if not isinstance(cell, Remark):
                gap = 1 if column < table.names else 2
                widths[column] = max(widths[column], len(plain(cell)) + gap)

    def padded(column: int, cell: str) -> str:
        text = plain(cell)
        if isinstance(cell, Remark):
            return f"  {text}"
        return text.ljust(widths[column]) if column < table.names else text.rjust(widths[column])

    return ["".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in rows]


def as_html(blocks: Iterable[Block]) -> str:
    parts = [_html_table(it) if isinstance(it, Table) else f"<p>{_escaped(it)}</p>" for it in blocks if it]
    # A notebook would typeset what lies between two dollar signs of a name.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _html_table(table: Table) -> str:
    def cell(tag: str, column: int, text: str) -> str:
        is_remark = isinstance(text, Remark)
        span = f' colspan="{len(table.head) - column}"' if is_remark else ""
        side = "left" if is_remark or column < table.names else "right"
        return f'<{tag}{span} style="text-align: {side}">{_escaped(text)}</{tag}>'

    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(cell(tag, column, text) for column, text in enumerate(cells)) + "</tr>\n"

    body = "".join(row("td", cells) for cells in table.rows if cells)
    return f"<table>\n<thead>{row('th', table.head)}</thead>\n<tbody>{body}</tbody>\n</table>"


def _escaped(text: str) -> str:
    return html.escape(plain(text))


def as_csv(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Text is quoted, so that it stays one cell where a spreadsheet splits at semicolons too."""
    file = io.StringIO()
    file.write(",".join(head) + "\n")
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([_no_formula(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return file.getvalue()


def _no_formula(text: str) -> str:
    text = plain(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
