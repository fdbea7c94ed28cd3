"""Refusing a TIFF file whose directories point to the same bytes again and again.

A small file of that kind would take hours to list, before any limit on pixels could be checked.
"""

import io
from typing import BinaryIO

import tifffile

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_METADATA_BYTES
from rbfis_codec.pictures.formats.directory import Structure
from rbfis_codec.pictures.formats.tiff.tags import Page

_SHARED_VALUES = 4 * MAX_METADATA_BYTES  # sound pages may share some, such as JPEG's tables


class Census:
    """Is shown each directory once, as it is listed."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        size = file.seek(0, io.SEEK_END)
        self._room_for_entries = 2 * size
        self._room_for_values = size + _SHARED_VALUES
        self._sub_images: set[int] = set()

    def count(self, page: Page) -> None:
        self._room_for_entries -= Structure(self._file).link(page.offset) - page.offset
        loaded = (tag for tag in page.tags if tag.code in tifffile.TIFF.TAG_LOAD)  # the rest wait to be used
        self._room_for_values -= sum(tag.valuebytecount for tag in loaded)
        if min(self._room_for_entries, self._room_for_values) < 0:
            raise RbfisError("the file is damaged: its directories use the same bytes again and again")

    def count_sub_images(self, page: Page) -> None:
        """Before they are read. A page may share one with others, as it might a thumbnail."""
        listed = list(filter(None, page.subifds or ()))
        known = len(self._sub_images)
        self._sub_images.update(listed)
        if len(listed) > len(self._sub_images) - known + 1:
            raise RbfisError("the file is damaged: it lists the same sub-images again and again")
