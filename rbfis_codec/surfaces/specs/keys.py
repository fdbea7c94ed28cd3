"""The keys of one TOML table of a spec, read as arrays."""

import contextlib
import difflib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import cause_of
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.checks import Floats
from rbfis_codec.surfaces.formulas.functions import Function
from rbfis_codec.surfaces.specs.data_files import as_curve, read_table
from rbfis_codec.surfaces.specs.table import Table, refuse_voids

MAX_FILE_BYTES = 2**27
MAX_NODES = 3 * (checks.MAX_CELLS // 2 + 1)  # The most that a grid within the limit on cells can have.
_FILE_NAME = re.compile(r".*\.(?![eE][-+]?\d+$)[A-Za-z]\w*")  # No formula ends in a suffix.


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Put `name` before a refusal."""
    try:
        yield
    except RbfisError as error:
        raise RbfisError(f"{name}: {error}") from None


def read_file(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise RbfisError(f"the file is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return content


class Keys:
    """A table's `values`. File names are relative to `folder`, and each file read is noted in `files`."""

    def __init__(self, values: dict[str, Any], folder: Path, files: dict[Path, Table]) -> None:
        self.values, self.folder, self.files = values, folder, files

    def expect(self, required: str, optional: str) -> None:
        """Refuse a key that is misspelt, or missing. Both lists are separated by spaces."""
        known = required.split() + optional.split()
        for key in self.values:
            if key not in known:
                close = difflib.get_close_matches(key.strip().lower(), known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
                raise RbfisError(f"{key!r:.40}: unknown key; {hint}")
        for key in required.split():
            if key not in self.values:
                raise RbfisError(f"{key}: the key is missing")

    def file(self, key: str) -> Table | None:
        """The table in the file that `key` names, if it names one."""
        name = self.values.get(key)
        if not isinstance(name, str) or not _FILE_NAME.fullmatch(name := name.strip()):
            return None
        path = self.folder / name
        if path not in self.files:
            with naming(f"{key}: {name}"):
                try:
                    content = read_file(path)
                except (OSError, ValueError) as error:
                    raise RbfisError(cause_of(error)) from None
                self.files[path] = read_table(content, path, MAX_NODES)
                refuse_voids(self.files[path], "node")
        return self.files[path]

    def numbers(self, key: str) -> Floats:
        """A number, nested lists or a file. A string in a list is a formula without variables, as "1/3"."""

        def converted(value: Any, depth: int) -> Any:
            if isinstance(value, list) and depth < 2:
                return [item if type(item) is float else converted(item, depth + 1) for item in value]
            if type(value) not in (int, float, str):
                raise RbfisError(f"{key}: expected numbers, not {value!r:.40}")
            return (
                Function(value, [], key).constant
                if isinstance(value, str)
                else float(min(max(value, -1e308), 1e308))
            )

        table = self.file(key)
        return checks.numbers(table.values if table else converted(self.values[key], 0), key)

    def word(self, key: str, choices: Sequence[str]) -> str:
        """One of the `choices`. The first is the default."""
        word = self.values.get(key, choices[0])
        if not isinstance(word, str) or word.strip().lower() not in choices:
            listed = " or ".join(f'"{choice}"' for choice in choices)
            raise RbfisError(f"{key}: expected {listed}, not {word!r:.40}")
        return word.strip().lower()

    def is_formula(self, key: str) -> bool:
        return isinstance(self.values[key], str) and not self.file(key)

    def field(self, key: str, x: Floats, y: Floats, unit: str) -> Floats:
        """One value for each of the points x by y, as [i, j]. A spec has a row for each y."""
        if self.is_formula(key):
            return Function(self.values[key], ["x", "y"], key)(x[:, None], y)
        values = self.numbers(key)
        if values.ndim == 0:
            return np.full((len(x), len(y)), values)
        if unit == "cell" and values.shape == (len(x) * len(y),):  # In the order of the cells' numbers.
            return values.reshape(len(x), len(y))
        if values.shape != (len(y), len(x)):
            raise RbfisError(
                f"{key}: expected {len(y)} rows of {len(x)} values, one for each {unit}, "
                f"not {checks.by(values.shape)}"
            )
        return values.T

    def nodes(self, key: str, count: int | None, listed: Floats | None) -> Floats:
        """All `count` positions, from all of them, from the two ends, or from those `listed` in a file."""
        if key not in self.values:
            if count is None:
                raise RbfisError(f"{key}: the key is missing, and no table gives the number of nodes")
            return np.arange(count, dtype=np.float64) if listed is None else listed
        given = self.numbers(key)
        given = given.ravel() if 1 in given.shape else given
        checks.increasing(given, key, at_least=2 if count else 3)
        if len(given) != (count or len(given)) and len(given) != 2:
            raise RbfisError(
                f"{key}: expected the {count} node positions or their two ends, not {len(given)} numbers"
            )
        if count is None or len(given) == count:
            return given
        if listed is None:
            return np.linspace(given[0], given[1], count)
        checks.increasing(listed, key, at_least=2)
        return np.interp(listed, listed[[0, -1]], given)

    def grid(self, names: Sequence[str] = ("z",)) -> tuple[Floats, Floats]:
        """The nodes of a surface, as many as the first table among `names` has."""
        tables = [(key, self.numbers(key)) for key in names if not self.is_formula(key)]
        key, values = next(((key, values) for key, values in tables if values.ndim), ("", None))
        if values is not None and (values.ndim != 2 or min(values.shape) < 3):
            raise RbfisError(
                f"{key}: expected at least 3 rows of at least 3 values, not {checks.by(values.shape)}"
            )
        rows, columns = (None, None) if values is None else values.shape
        table = self.file(key) or Table(np.empty(0))
        x, y = checks.grid(x=self.nodes("x", columns, table.x), y=self.nodes("y", rows, table.y))
        return x, y

    def curve_data(self) -> tuple[Floats, Floats]:
        """The nodes and the data of a curve."""
        if self.is_formula("y"):
            x = self.nodes("x", None, None)
            return x, Function(self.values["y"], ["x"], "y")(x)
        table = self.file("y") or Table(self.numbers("y"))
        with naming("y"):
            table = as_curve(table) if self.file("y") else table
        if table.values.ndim != 1 or len(table.values) < 3:
            raise RbfisError("y: expected a list of at least 3 numbers")
        return self.nodes("x", len(table.values), table.x), table.values
