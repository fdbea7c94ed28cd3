"""The folder that training reads its starting tables from, and writes better ones to."""

import shutil
from pathlib import Path

from rbfis_codec import tables
from rbfis_codec.constants import VERSION
from rbfis_codec.methods.fractal.search.shapes import term_shapes
from rbfis_codec.methods.fractal.tables import format_tables, state_tables
from rbfis_codec.post_filter.weights import packed

_RELEASED = tables.FOLDER.resolve()


def use_folder(folder: Path) -> None:
    """Make this process code with the tables in `folder`. Any that it lacks are copied in first."""
    if folder.resolve().is_relative_to(_RELEASED):
        raise SystemExit(f"{folder}: the tables of a released format never change; name another folder")
    for source in (_RELEASED / f"v{VERSION}").rglob("*.txt"):
        target = folder / source.relative_to(_RELEASED)
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    tables.FOLDER = folder
    _forget_tables()


def save_table(name: str, rows: list[list[int]]) -> None:
    """Replace a table in the folder that `use_folder` was given."""
    if tables.FOLDER.resolve() == _RELEASED:
        raise RuntimeError("no folder has been chosen for the tables")
    lines = (" ".join(map(str, row)) + "\n" for row in rows)
    tables.table_path(name, VERSION).write_text("".join(lines))
    _forget_tables()


def _forget_tables() -> None:
    for cached in (term_shapes, format_tables, state_tables, packed):
        cached.cache_clear()
