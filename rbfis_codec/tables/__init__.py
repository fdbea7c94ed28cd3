"""The trained tables, in a folder for each format version. Those of a released version never change."""

from pathlib import Path

FOLDER = Path(__file__).parent
"""Training points this at a copy, which it may change."""


def table_path(name: str, version: int) -> Path:
    """The file of a table such as "smoothing/chroma": decimal integers, separated by spaces, in lines."""
    return FOLDER / f"v{version}" / f"{name}.txt"
