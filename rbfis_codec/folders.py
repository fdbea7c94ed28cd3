"""Which files of a folder are taken, by their suffixes, and which are passed over."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

RFI = ".rfi"
_PICTURES = """
    .apng .avif .bmp .dds .dib .gif .heic .heif .hif .ico .j2c .j2k .jfif .jp2 .jpe .jpeg .jpf .jpg .jpx
    .jxl .mpo .npy .pam .pbm .pcx .pfm .pgm .png .pnm .ppm .psb .psd .qoi .ras .sgi .tga .tif .tiff .webp
    .xbm .xpm
"""
_UNREAD_PICTURES = ".arw .cr2 .cr3 .dcm .dng .eps .exr .fits .hdr .nef .orf .pdf .raf .rw2 .svg .xcf"
_MOST_NAMED = 3  # .rfi files, in a list of those passed over


def is_picture(suffix: str) -> bool:
    return suffix in _PICTURES.split()


def is_any_picture(suffix: str) -> bool:
    """Whether or not we read its format."""
    return is_picture(suffix) or suffix in _UNREAD_PICTURES.split()


def is_rfi(suffix: str) -> bool:
    return suffix == RFI


class Listing(NamedTuple):
    """Every entry of a folder is in one of the lists. The paths are relative to the folder."""

    taken: list[Path]
    passed_over: list[Path]
    hidden: list[Path]


def contents(folder: str, wanted: Callable[[str], bool], recursive: bool) -> Listing:
    """Takes the files whose suffix is `wanted`. Links to folders are not followed."""
    found = Listing([], [], [])

    def walk(below: Path) -> None:
        for path in sorted(Path(folder, below).iterdir()):
            if path.name.startswith("."):
                found.hidden.append(below / path.name)
            elif path.is_dir() and recursive and not path.is_symlink():
                walk(below / path.name)
            elif path.is_file() and wanted(path.suffix.lower()):
                found.taken.append(below / path.name)
            else:
                found.passed_over.append(below / path.name)

    walk(Path())
    return found


def listed(entries: Sequence[Path]) -> str:
    """Each by its name, but for many .rfi files, which are there whenever a folder is encoded again."""
    coded = [path for path in entries if is_rfi(path.suffix.lower())]
    if len(coded) <= _MOST_NAMED:
        return ", ".join(map(str, entries))
    others = [str(path) for path in entries if not is_rfi(path.suffix.lower())]
    return ", ".join([*others, f"{len(coded):,} .rfi files"])
