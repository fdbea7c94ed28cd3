"""A folder's files as inputs."""

from collections.abc import Callable
from pathlib import Path

from rbfis_codec import folders
from rbfis_codec.cli.files import InputFile

listed = folders.listed


def contents(
    folder: str, wanted: Callable[[str], bool], recursive: bool
) -> tuple[list[InputFile], list[Path], list[Path]]:
    taken, passed_over, hidden = folders.contents(folder, wanted, recursive)
    return [InputFile(str(Path(folder, path)), path.parent) for path in taken], passed_over, hidden
