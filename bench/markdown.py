"""Tables as Markdown."""

import re
from collections.abc import Iterable, Sequence

from rbfis_codec.text import plain


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table with names on the left and figures on the right, aligned as text too."""
    lines = [head, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]

    def joined(cells: Sequence[str]) -> str:
        return "| " + " | ".join([cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]) + " |"

    return "\n".join(map(joined, [head, rule, *lines[1:]]))


def literal(name: str) -> str:
    """A file's name with no markup left in it."""
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", plain(name))
