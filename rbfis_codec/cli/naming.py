"""Which files a command line stands for, and what their outputs are called."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import click

from rbfis_codec.cli.files import PIPE, InputFile, OutputFile
from rbfis_codec.errors import RbfisError

RFI = ".rfi"
_PICTURES = """
    .apng .avif .bmp .dds .dib .gif .heic .heif .hif .ico .j2c .j2k .jfif .jp2 .jpe .jpeg .jpf .jpg .jpx
    .jxl .mpo .npy .pam .pbm .pcx .pfm .pgm .png .pnm .ppm .psb .psd .qoi .ras .sgi .tga .tif .tiff .webp
    .xbm .xpm
"""


def is_picture(suffix: str) -> bool:
    return suffix in _PICTURES.split()


def is_rfi(suffix: str) -> bool:
    return suffix == RFI


def sources_in(
    folder: str, wanted: Callable[[str], bool], recursive: bool
) -> tuple[list[InputFile], list[Path]]:
    """The files of a folder whose suffix is `wanted`, and the other entries, by their place in it.

    Hidden entries do not count, and links to folders are not followed.
    """

    def walk(below: Path) -> Iterator[InputFile | Path]:
        for path in sorted(Path(folder, below).iterdir()):
            if path.name.startswith("."):
                continue
            if path.is_dir() and recursive and not path.is_symlink():
                yield from walk(below / path.name)
            elif path.is_file() and wanted(path.suffix.lower()):
                yield InputFile(str(path), below)
            else:
                yield below / path.name

    entries = list(walk(Path()))
    return [it for it in entries if isinstance(it, InputFile)], [it for it in entries if isinstance(it, Path)]


def distinct(sources: Sequence[InputFile]) -> list[InputFile]:
    """Each file once, however often it was named."""
    first: dict[str, InputFile] = {}
    for source in sources:
        path = Path(source.path)
        first.setdefault(PIPE if source.path == PIPE else _real(path.parent) + os.sep + path.name, source)
    return list(first.values())


class Namer:
    """Turns the -o option into an output for each input."""

    def __init__(
        self, inputs: Sequence[str], output: str | None, is_file_suffix: Callable[[str], bool]
    ) -> None:
        self.many = len(inputs) > 1 or (inputs[0] != PIPE and Path(inputs[0]).is_dir())
        self._file = self._folder = None
        self._taken: dict[str, InputFile] = {}
        if PIPE in inputs and self.many:
            raise click.UsageError("standard input cannot be one of several inputs")
        if output == "":
            raise click.UsageError("the name after -o is empty")
        if output is None:
            self._file = PIPE if PIPE in inputs else None
        elif output != PIPE and (output.endswith(("/", os.sep)) or Path(output).is_dir()):
            self._folder = output
        elif not self.many:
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
        rivals = defaultdict(set)
        for source, path in usual.items():
            if self._beside(source) != path:
                rivals[_real(path)].add(Path(source.path).suffix)

        def name(source: InputFile, path: Path) -> str:
            return f"{self._beside(source)}{path.suffix}" if len(rivals[_real(path)]) > 1 else str(path)

        return {source: OutputFile(name(source, path), chosen=False) for source, path in usual.items()}

    def claim(self, source: InputFile, target: OutputFile) -> None:
        """Refuse a name that an earlier input has."""
        owner = self._taken.setdefault(_real(Path(target.path)), source)
        if owner is not source:
            raise RbfisError(f"{target.name} is the output of {owner.name}")

    def _beside(self, source: InputFile) -> Path:
        path = Path(source.path)
        return Path(self._folder, source.below, path.name) if self._folder else path


def _real(path: Path) -> str:
    return os.path.realpath(path)  # unlike Path.resolve, it never raises
