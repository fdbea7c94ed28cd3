"""Whether two paths lead to one place, on file systems where case or Unicode's form does not count."""

import os
import tempfile
import unicodedata
from collections import defaultdict
from pathlib import Path


def real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))  # unlike Path.resolve, it never raises


def folded(path: Path) -> str:
    """The same for all the spellings that any file system takes for one."""
    return unicodedata.normalize("NFD", str(path)).casefold()


class Spellings:
    """Gives one spelling to all the paths of a place, which need not exist yet."""

    def __init__(self) -> None:
        self._known: dict[str, list[Path]] = defaultdict(list)

    def first(self, path: str | Path) -> str:
        """The spelling under which this place was first asked for."""
        path = real(path)
        alike = self._known[folded(path)]
        for known in alike:
            if str(known) == str(path) or are_one_place(known, path):
                return str(known)
        alike.append(path)
        return str(path)


def are_one_place(one: Path, other: Path) -> bool:
    """Of paths that fold alike. The rule differs from one disk to the next, so it is tried out there."""
    nearest = next((folder for folder in one.parents if folder.is_dir()), None)
    differing = [names for names in zip(one.parts[1:], other.parts[1:], strict=True) if names[0] != names[1]]
    try:
        with tempfile.TemporaryDirectory(prefix=".rbfis-", dir=nearest) as trial:
            Path(trial, *(name for name, _ in differing)).mkdir(parents=True, exist_ok=True)
            return Path(trial, *(name for _, name in differing)).exists()
    except OSError:  # then no output can be written there either
        return False
