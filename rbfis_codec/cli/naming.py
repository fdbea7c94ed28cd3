"""What the outputs of a command line are called."""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path

import click

from rbfis_codec.cli.files import PIPE, InputFile, OutputFile
from rbfis_codec.cli.spellings import Spellings, folded, real
from rbfis_codec.errors import RbfisError


def check_suffix(target: OutputFile, is_other_format: Callable[[str], bool]) -> None:
    """Refuse a name that promises another format. A slip after -o could otherwise cost a picture."""
    suffix = Path(target.path).suffix.lower()
    if is_other_format(suffix):
        raise RbfisError(f"{target.name} would not be a {suffix} file; --force writes it all the same")


def distinct(sources: Sequence[InputFile]) -> list[InputFile]:
    """Each file once, however often and in whatever spelling it was named."""
    first: dict[Hashable, InputFile] = {}
    for source in sources:
        path = Path(source.path)
        first.setdefault((folded(real(path.parent) / path.name), source.identity), source)
    return list(first.values())


class Namer:
    """Turns the -o option into an output for each input."""

    def __init__(
        self, inputs: Sequence[str], output: str | None, is_file_suffix: Callable[[str], bool]
    ) -> None:
        many = len(inputs) > 1 or (inputs[0] != PIPE and Path(inputs[0]).is_dir())
        self._file = self._folder = None
        self._is_file_suffix = is_file_suffix
        self._spellings = Spellings()
        self._taken: dict[str, InputFile] = {}
        if PIPE in inputs and many:
            raise click.UsageError("standard input cannot be one of several inputs")
        if output == "":
            raise click.UsageError("the name after -o is empty")
        if output is None:
            self._file = PIPE if PIPE in inputs else None
        elif output != PIPE and (output.endswith(("/", os.sep)) or Path(output).is_dir()):
            self._folder = output
        elif not many:
            self._file = output
        elif output == PIPE or Path(output).exists() or is_file_suffix(Path(output).suffix.lower()):
            raise click.UsageError(f"with several inputs or a folder, -o must be a folder, not {output}")
        else:
            self._folder = output
        if self._folder and PIPE in inputs:
            raise click.UsageError("standard input has no name, so -o must be a file, not a folder")

    def targets(self, suffixes: dict[InputFile, str]) -> dict[InputFile, OutputFile]:
        """An output for each source. Files that differ only in suffix keep it: a.png.rfi and a.jpg.rfi."""
        if self._file:
            return dict.fromkeys(suffixes, OutputFile(self._file))
        usual = {source: self._beside(source).with_suffix(suffix) for source, suffix in suffixes.items()}
        places = {source: self._spellings.first(path) for source, path in usual.items()}
        rivals = defaultdict(set)
        for source, path in usual.items():
            if self._beside(source) != path:
                rivals[places[source]].add(Path(source.path).suffix)

        def name(source: InputFile, path: Path) -> str:
            return f"{self._beside(source)}{path.suffix}" if len(rivals[places[source]]) > 1 else str(path)

        return {source: OutputFile(name(source, path), chosen=False) for source, path in usual.items()}

    def other_target(self, source: InputFile, target: OutputFile) -> OutputFile:
        """The default name in a run with other inputs: a.rfi for a.png.rfi, and the reverse."""
        if target.chosen:
            return target
        suffix = Path(target.path).suffix
        usual = str(self._beside(source).with_suffix(suffix))
        return OutputFile(f"{self._beside(source)}{suffix}" if target.path == usual else usual, chosen=False)

    def is_among_outputs(self, folder: str, entry: Path) -> bool:
        """Whether an entry of an input folder is the folder of the outputs, or looks like an output in it."""
        path, outputs = real(Path(folder, entry)), real(self._folder or folder)
        if path.is_dir():
            return self._folder is not None and path == outputs
        return path.is_relative_to(outputs) and self._is_file_suffix(path.suffix.lower())

    def claim(self, source: InputFile, target: OutputFile) -> None:
        """Refuse a name that an earlier input has."""
        owner = self._taken.setdefault(self._spellings.first(target.path), source)
        if owner is not source:
            raise RbfisError(f"{target.name} is the output of {owner.name}")

    def _beside(self, source: InputFile) -> Path:
        path = Path(source.path)
        return Path(self._folder, source.below, path.name) if self._folder else path
