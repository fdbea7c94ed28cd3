"""What the caller gives as a picture: an array, a PIL image, a path, the bytes of a file, or several."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rbfis_codec import api, container, folders, pictures
from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import held_notices, notice
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.picture import Picture, in_any_channel
from rbfis_codec.pictures.read import opened, read_file
from rbfis_codec.text import plain

_PATH = str | os.PathLike
_BYTES = bytes | bytearray | memoryview


@dataclass(frozen=True)
class Input:
    """One picture, not yet read."""

    content: Any
    name: str | None = None  # for people
    file: str | None = None  # for JSON and CSV

    @classmethod
    def of(cls, given: Any, otherwise: str | None = None) -> "Input":
        """A path is its own name, and anything else is called `otherwise`."""
        if isinstance(given, Input):
            return given
        name = os.fsdecode(given) if isinstance(given, _PATH) else otherwise
        return cls(given, name, name)

    def read(self, options: EncodeOptions) -> Picture:
        """The picture, with no axis for a single channel."""
        nodata, max_pixels = options.nodata, options.max_pixels
        if isinstance(self.content, _PATH | _BYTES):
            picture = _read_file(self.content, nodata, max_pixels)
        elif isinstance(self.content, Picture):
            picture = pictures.declare(self.content, nodata=nodata)
        elif np.ma.is_masked(self.content):
            picture = _from_masked(self.content, nodata, max_pixels)
        else:
            take = pictures.from_pil if _is_pil(self.content) else pictures.from_array
            picture = take(self.content, max_pixels=max_pixels, nodata=nodata)
        if options.grey:
            picture = pictures.to_grey(picture)
        samples = picture.samples
        return replace(picture, samples=samples[..., 0]) if samples.shape[2:] == (1,) else picture

    def first_page(self) -> bytes:
        """Of an .rfi file."""
        if not isinstance(self.content, _PATH | _BYTES):
            raise RbfisError(
                f"expected the bytes or the path of an .rfi file, not {type(self.content).__name__}"
            )
        with opened(self.content if isinstance(self.content, _PATH) else bytes(self.content)) as (file, _):
            return container.CodedPages(file).only_first()

    def named(self, text: str) -> str:
        """A notice or a refusal that starts with the name, once."""
        prefix = plain(f"{self.name}: ") if self.name else ""
        return prefix + plain(text).removeprefix(prefix)

    @contextlib.contextmanager
    def naming(self) -> Iterator[None]:
        """Put the name before the notices and the refusal that arise."""
        try:
            with held_notices() as held:
                yield
        except RbfisError as error:
            raise type(error)(self.named(str(error))) from error.__cause__
        for text in held:
            notice(self.named(text))


def _read_file(source: Any, nodata: float | None, max_pixels: int) -> Picture:
    """It is opened once, since it may be a pipe."""
    with opened(source) as (file, name):
        is_rfi = file.read(len(container.SIGNATURE)) == container.SIGNATURE
        file.seek(0)
        if not is_rfi:
            return read_file(file, name, max_pixels, nodata, alpha=None)
        data = container.CodedPages(file).only_first()
    return pictures.declare(api.decode_picture(data, max_pixels=max_pixels), nodata=nodata)


def _from_masked(array: np.ma.MaskedArray, nodata: float | None, max_pixels: int) -> Picture:
    """With a mask and no new no-data value, which would make holes of the other picture's samples."""
    filled = array.filled(array.min() if array.count() else 0)
    picture = pictures.from_array(filled, max_pixels=max_pixels, nodata=nodata)
    return replace(picture, mask=~in_any_channel(np.ma.getmaskarray(array)))


def is_several(given: Any) -> bool:
    """Whether `given` is a folder or a collection of pictures. Nested lists of numbers are one picture."""
    if isinstance(given, _PATH):
        return Path(given).is_dir()
    if isinstance(given, list | tuple):
        return not any(isinstance(item, list | tuple) or getattr(item, "ndim", 2) < 2 for item in given)
    is_one = isinstance(given, _BYTES) or hasattr(given, "__array__") or _is_pil(given)
    return isinstance(given, Iterable) and not is_one


def gather(given: Any, recursive: bool) -> list[Input]:
    """Several pictures, each with a name. A folder stands for its picture files."""
    if isinstance(given, Mapping):
        return [Input(content, str(name), str(name)) for name, content in given.items()]
    found: dict[str | None, Input] = {}  # so that a file counts once
    for number, item in enumerate([given] if isinstance(given, _PATH) else given, 1):
        if isinstance(item, _PATH) and Path(item).is_dir():
            inputs = _in_folder(os.fsdecode(item), recursive)
        else:
            inputs = [Input.of(item, f"picture {number}")]
        for each in inputs:
            found.setdefault(each.name, each)
    return list(found.values())


def _in_folder(folder: str, recursive: bool) -> list[Input]:
    paths, others, _ = folders.contents(folder, folders.is_picture, recursive)
    if not paths:
        has_subfolders = not recursive and any(Path(folder, other).is_dir() for other in others)
        hint = "; -r (recursive= in Python) looks into subfolders" if has_subfolders else ""
        raise RbfisError(plain(f"{folder}: no pictures in this folder{hint}"))
    if others:
        notice(plain(f"{folder}: passing over {folders.listed(others)}"))
    return [Input.of(Path(folder, path)) for path in paths]


def _is_pil(given: Any) -> bool:
    return hasattr(given, "getbands")


def kind_of(picture: Picture) -> str:
    height, width = picture.samples.shape[:2]
    return f"{width} x {height} {picture.samples.dtype} {picture.channels.name}"
