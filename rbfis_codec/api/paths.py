"""Taking an `.rfi` file by its path, and naming that path in a refusal."""

import contextlib
import os
from collections.abc import Iterator

from rbfis_codec.container import Coded, Span
from rbfis_codec.container.chunks import checked_bytes
from rbfis_codec.errors import RbfisError
from rbfis_codec.pictures.read import opened
from rbfis_codec.pictures.write import UnfitFormat
from rbfis_codec.text import plain

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def coded_file(data: bytes | PathLike) -> Iterator[Coded]:
    """Bytes as they are, or a path's file, of which only what is in use is held."""
    if isinstance(data, str | os.PathLike):
        with naming(data), opened(data) as (file, _):
            yield Span.of(file)
    else:
        yield checked_bytes(data)


@contextlib.contextmanager
def naming(source: PathLike, target: PathLike | None = None) -> Iterator[None]:
    """Start a refusal with the name of the file it concerns."""
    try:
        yield
    except RbfisError as error:
        path = target if target and isinstance(error, UnfitFormat) else source
        prefix = plain(f"{os.fspath(path)}: ")
        raise RbfisError(prefix + str(error).removeprefix(prefix)) from None
