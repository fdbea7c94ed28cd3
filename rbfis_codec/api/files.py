"""Encoding and decoding from one path to another."""

import os
from pathlib import Path
from typing import Unpack

from rbfis_codec.api.arrays.npy_files import decode_to_npy, holds_an_array
from rbfis_codec.api.pages.decoding import decode_pages
from rbfis_codec.api.pages.encoding import encode_source
from rbfis_codec.api.paths import PathLike, naming
from rbfis_codec.atomic import identity, status_of, write_atomically
from rbfis_codec.container import CodedPages
from rbfis_codec.errors import RbfisError
from rbfis_codec.options.decoding import DecodeKeywords, DecodeOptions, check_page, check_quality
from rbfis_codec.options.encoding import EncodeKeywords, EncodeOptions
from rbfis_codec.pictures.read import opened
from rbfis_codec.pictures.write import check_takes_quality
from rbfis_codec.text import plain


@EncodeOptions.in_signature
def encode_file(
    source: PathLike,
    target: PathLike,
    *,
    page: int | None = None,
    keep_times: bool = False,
    **options: Unpack[EncodeKeywords],
) -> None:
    """Encode the picture file `source`, metadata included, to `target`. The options are `encode`'s.

    All the pages of a TIFF file are kept, unless `page` chooses one. `target` appears whole or not at all,
    and may be any file but `source`. With `keep_times` it gets `source`'s modification time.

    Examples
    --------
    >>> import rbfis_codec as rc
    >>> from PIL import Image
    >>> Image.new("RGB", (64, 48), "teal").save("photo.png")
    >>> rc.encode_file("photo.png", "photo.rfi", quality=80)
    """
    checked = EncodeOptions.checked(options, others=("page", "keep_times"))
    page = check_page(page)
    _keep_apart(source, target)
    with naming(source):
        output = encode_source(source, checked, page)
    write_atomically(target, output.blocks, source=status_of(source), keep_times=keep_times)


@DecodeOptions.in_signature
def decode_file(
    source: PathLike,
    target: PathLike,
    *,
    quality: int | None = None,
    keep_times: bool = False,
    **options: Unpack[DecodeKeywords],
) -> None:
    """Decode `source` to `target`, in the format that its suffix names. The options are `decode`'s.

    A TIFF file gets all the pages, unless `page` chooses one. An array of `encode_array` goes to .npy.
    `target` appears whole or not at all, and may be any file but `source`. With `keep_times` it gets
    `source`'s modification time. `quality` is that of a JPEG or AVIF file, from 0 to 100.

    Examples
    --------
    >>> import rbfis_codec as rc
    >>> from PIL import Image
    >>> Image.new("RGB", (64, 48), "teal").save("photo.png")
    >>> rc.encode_file("photo.png", "photo.rfi")
    >>> rc.decode_file("photo.rfi", "small.jpg", width=32)
    """
    checked = DecodeOptions.checked(options, others=("quality", "keep_times"))
    quality = check_quality(quality)
    _keep_apart(source, target)
    with naming(source, target), opened(source) as (file, _):
        check_takes_quality(Path(target).suffix, quality)
        if holds_an_array(file):
            output, _ = decode_to_npy(file, Path(target).suffix, checked)
        else:
            output, _ = decode_pages(CodedPages(file), Path(target).suffix, checked, quality)
    write_atomically(target, output.blocks, source=status_of(source), keep_times=keep_times)


def _keep_apart(source: PathLike, target: PathLike) -> None:
    if identity(target) is not None and identity(target) == identity(source):
        raise RbfisError(plain(f"{os.fspath(target)}: the output would overwrite the input"))
