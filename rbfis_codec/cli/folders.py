"""Which files of a folder a command takes, and which it passes over."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from rbfis_codec.cli.files import InputFile
from rbfis_codec.cli.naming import is_rfi

_FEW = 3


class Contents(NamedTuple):
    """Every entry of a folder is in one of the lists. The paths are relative to the folder."""

    taken: list[InputFile]
    passed_over: list[Path]
    hidden: list[Path]


def contents(folder: str, wanted: Callable[[str], bool], recursive: bool) -> Contents:
    """Takes the files whose suffix is `wanted`. Links to folders are not followed."""
    found = Contents([], [], [])

    def walk(below: Path) -> None:
        for path in sorted(Path(folder, below).iterdir()):
            if path.name.startswith("."):
                found.hidden.append(below / path.name)
            elif path.is_dir() and recursive and not path.is_symlink():
                walk(below / path.name)
            elif path.is_file() and wanted(path.suffix.lower()):
                found.taken.append(InputFile(str(path), below))
            else:
                found.passed_over.append(below / path.name)

    walk(Path())
    return found


def listed(entries: Sequence[Path]) -> str:
    """Each by its name, but for many .rfi files, which are there whenever a folder is encoded again."""
    coded = [path for path in entries if is_rfi(path.suffix.lower())]
    if len(coded) <= _FEW:
        return ", ".join(map(str, entries))
    others = [str(path) for path in entries if not is_rfi(path.suffix.lower())]
    return ", ".join([*others, f"{len(coded):,} .rfi files"])
