"""Which directories of a TIFF file are pages, and which are only a page's mask or its previews."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

import numpy as np
import tifffile
from PIL.ExifTags import Base
from tifffile import FILETYPE, PHOTOMETRIC

from rbfis_codec.errors import RbfisError
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.formats import exif
from rbfis_codec.pictures.formats.directory import Structure
from rbfis_codec.pictures.formats.tiff import descriptions, reading, segments, tags
from rbfis_codec.pictures.formats.tiff.census import Census
from rbfis_codec.pictures.formats.tiff.tags import Page
from rbfis_codec.pictures.ledger import damage, left_out, only_first
from rbfis_codec.pictures.pages import Layout

_RAW = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_CANON_RAW = slice(8, 11), b"CR\2"  # a mark in the header
_METAMORPH_PLANES = 33629
_MOST_PAGES = 1 << 20
_DESCRIPTIVE = {*exif.DESCRIPTIVE, tags.XMP, tags.IPTC, tags.ICC_PROFILE} - {
    Base.Software,
    Base.ImageDescription,
}
_THUMBNAIL_SIDE = 256  # pixels, at most


class _Directory(NamedTuple):
    """What is remembered of one. tifffile's own objects for a whole stack would take too much memory."""

    number: int  # in the file's chain
    sub_index: int | None  # among that directory's sub-images
    layout: Layout
    planes: int  # the pictures that it holds: more than one in a volume, or in a stack with one directory
    is_reduced: bool
    is_mask: bool
    is_tiled: bool
    described_by: tuple[int, ...]  # the tags that it has of _DESCRIPTIVE


@dataclass
class _Group:
    """A directory of pictures, and those that serve it."""

    main: _Directory
    masks: list[_Directory] = field(default_factory=list)
    previews: list[_Directory] = field(default_factory=list)


def read(file: BinaryIO, max_pixels: int) -> Picture:
    """The first page alone."""
    pages = TiffPages(file)
    only_first(len(pages.layouts), "pages")
    return pages.read(0, max_pixels)


class TiffPages:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        # For ScanImage's files, tifffile would guess where the directories are instead of reading them.
        self._tiff = tifffile.TiffFile(file, name="picture", is_scanimage=False)
        self._faults: list[str] = []
        self._census = Census(file)
        self._volume: tuple[_Directory, np.ndarray] | None = None
        groups = _grouped(list(self._directories()))
        if (count := sum(group.main.planes for group in groups)) > _MOST_PAGES:
            raise RbfisError(f"{count:,} pages are past the limit of {_MOST_PAGES:,}")
        self._places = [(group, plane) for group in groups for plane in range(group.main.planes)]
        self.layouts = [group.main.layout for group, _ in self._places]
        stated = descriptions.imagej_pages(self._tiff.pages.first.description)
        if stated > len(self._places) and not self._faults:
            self._faults.append(
                f"the description counts {stated:,} pages, but the file has {len(self._places):,}"
            )

    def read(self, number: int, max_pixels: int) -> Picture:
        for fault in dict.fromkeys(self._faults):
            damage(fault)
        group, plane = self._places[number]
        page = self._page(group.main)
        _account_for_previews(group)
        mask = self._mask(group, max_pixels)

        def samples(nodata: float | None) -> np.ndarray:
            if page.imagedepth > 1:
                return self._slice(group.main, plane, max_pixels, nodata)
            if plane > 0:
                return segments.later_plane(page, plane)
            return segments.stored_samples(page, self._file, max_pixels, nodata)[0]

        return reading.read_page(page, self._file, max_pixels, samples, mask)

    def _page(self, directory: _Directory) -> Page:
        page = self._tiff.pages[directory.number].aspage()
        return page if directory.sub_index is None else page.pages[directory.sub_index].aspage()  # type: ignore[index]

    def _slice(self, directory: _Directory, plane: int, max_pixels: int, nodata: float | None) -> np.ndarray:
        """A volume's tiles may run through all its planes, so it is decoded whole, and once."""
        if self._volume is None or self._volume[0] != directory:
            self._volume = (
                directory,
                segments.stored_samples(self._page(directory), self._file, max_pixels, nodata),
            )
        return self._volume[1][plane].copy()

    def _mask(self, group: _Group, max_pixels: int) -> np.ndarray | None:
        if not group.masks:
            return None
        mask, layout = self._page(group.masks[0]), group.main.layout
        fits = mask.shaped == (1, 1, layout.height, layout.width, 1)
        if len(group.masks) > 1 or not fits:
            left_out("a second mask" if fits else "a mask of another size than the picture", samples=True)
        return segments.stored_samples(mask, self._file, max_pixels)[0, ..., 0] != 0 if fits else None

    def _directories(self) -> Iterator[_Directory]:
        """Each of the chain, followed by its sub-images."""
        for index, page in enumerate(self._chain()):
            yield self._remembered(page, index, None)
            self._census.count_sub_images(page)
            subs = [
                self._remembered(sub, index, sub_index) for sub_index, sub in enumerate(_sub_images(page))
            ]
            if len(subs) < sum(map(bool, page.subifds or ())):
                self._faults.append("a sub-image is damaged or cut off, and is left out")
            yield from subs

    def _chain(self) -> Iterator[Page]:
        """tifffile ends it quietly at a link that leads nowhere, and follows one that leads in a circle."""
        seen: set[int] = set()
        link = Structure(self._file).first
        try:
            while link and link not in seen:
                page = self._tiff.pages[len(seen)].aspage()
                if not (page.imagewidth and page.imagelength):
                    raise ValueError("the directory describes no picture")
                seen.add(link)
                yield page
                link = Structure(self._file).following(link)
        except Exception:  # tifffile raises every kind
            if not seen:
                raise RbfisError("the file is damaged, cut short, or holds no picture") from None
            self._faults.append("the file is damaged or cut short: its last pages may be missing")

    def _remembered(self, page: Page, index: int, sub_index: int | None) -> _Directory:
        _refuse_raw(page)
        self._census.count(page)
        dtype = "uint8" if page.dtype is None else page.dtype.name  # such a page is refused when it is read
        layout = Layout(page.imagewidth, page.imagelength, page.samplesperpixel, dtype)
        # Some scanners and fax programs mark every page of a document as reduced.
        is_in_document = sub_index is None and page.subfiletype & FILETYPE.PAGE and not page.is_mask
        is_reduced = page.is_reduced and not is_in_document
        described_by = tuple(tag.code for tag in page.tags if tag.code in _DESCRIPTIVE)
        return _Directory(
            index,
            sub_index,
            layout,
            self._planes(page),
            is_reduced,
            page.is_mask,
            page.is_tiled,
            described_by,
        )

    def _planes(self, page: Page) -> int:
        if page.imagedepth > 1:
            return page.imagedepth
        if _METAMORPH_PLANES in page.tags:
            stated = page.tags[_METAMORPH_PLANES].count
        elif page.is_imagej:
            has_more_directories = Structure(self._file).following(page.offset)
            stated = 1 if has_more_directories else descriptions.imagej_pages(page.description)
        else:
            stated = descriptions.truncated_samples(page.shaped_description) // page.size
        if stated <= 1:
            return 1
        if page.is_final and page.dataoffsets[0] + stated * page.nbytes <= self._tiff.filehandle.size:
            return stated
        self._faults.append(f"the file counts {stated:,} pages, but only the first can be found")
        return 1


def _sub_images(page: Page) -> Iterator[Page]:
    """Up to the first that is damaged."""
    with contextlib.suppress(Exception):  # tifffile raises every kind
        for sub in page.pages or ():
            yield sub.aspage()


def _refuse_raw(page: Page) -> None:
    handle = page.parent.filehandle
    handle.seek(0)
    place, mark = _CANON_RAW
    if page.is_dng or page.photometric in _RAW or handle.read(place.stop)[place] == mark:
        raise RbfisError("camera raw files (DNG, or CFA samples) cannot be read; develop this one first")


def _grouped(directories: list[_Directory]) -> list[_Group]:
    """Whatever its flag says, a picture is a preview only if it is smaller than the one that it goes with."""
    full = (it for it in directories if not it.is_reduced)
    first = next(full, None) or max(directories, key=lambda it: it.layout.pixels)
    groups = [_Group(first)]
    for directory in directories:
        group = groups[-1]
        if directory is first or (directory.is_mask and directory.is_reduced):
            continue
        if directory.is_mask:
            group.masks.append(directory)
        elif directory.is_reduced and directory.layout.pixels < group.main.layout.pixels:
            group.previews.append(directory)
        else:
            groups.append(_Group(directory))
    return sorted(groups, key=lambda group: (group.main.number, group.main.sub_index is not None))


def _account_for_previews(group: _Group) -> None:
    """One small copy of the picture is a thumbnail, which needs no notice."""
    whole = group.main.layout
    for preview in group.previews:
        width, height = preview.layout.width, preview.layout.height
        if not set(preview.described_by) <= set(group.main.described_by):
            left_out("the metadata that only a preview has")
        # Rounding moves each side of a copy by less than a pixel.
        if abs(width * whole.height - height * whole.width) >= whole.width + whole.height:
            left_out(f"a reduced picture of another shape ({width} x {height})", samples=True)
        elif len(group.previews) > 1 or preview.is_tiled or max(width, height) > _THUMBNAIL_SIDE:
            left_out(f"the overviews ({len(group.previews)})")
