"""Writing a TIFF file, which holds the most of what a picture can have."""

import io
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import IO, Any

import numpy as np
import tifffile

from rbfis_codec.metadata import MIN_IS_WHITE, ONE_BIT, Metadata
from rbfis_codec.metadata.colour import UNIT
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import is_bilevel
from rbfis_codec.pictures.formats import exif
from rbfis_codec.pictures.formats.directory import Structure, Tags, put_directory
from rbfis_codec.pictures.formats.tiff import descriptions, gdal, tags
from rbfis_codec.pictures.pages import Layout, Pages

_CLASSIC_BYTES = 2**32 - 2**27  # of samples that surely fit 32-bit offsets
_TAG_BYTES = 1 << 12  # allowed for each page's directory
_LARGEST_TERM = 2**32 - 1  # of a fraction
_CODING: dict[str, Any] = {
    "compression": "zlib",
    "compressionargs": {"level": 3},
    "metadata": None,
    "software": False,
    "maxworkers": 1,
    "buffersize": 1 << 22,
}


def write(picture: Picture, name: str) -> bytes:
    file = io.BytesIO()
    writer = PageWriter(file, Pages.of(picture).layouts)
    writer.add(picture)
    writer.finish()
    return file.getvalue()


class PageWriter:
    """Writes pages of these layouts to an empty file, which it must be able to read back."""

    def __init__(self, file: IO[bytes], layouts: Sequence[Layout]) -> None:
        self._file = file
        self._stack = len(layouts) if len(set(layouts)) == 1 else 1
        self._directories = 0
        self._to_amend: dict[int, Metadata] = {}  # by the number of the directory
        most_bytes = sum(page.nbytes + page.pixels // 8 + _TAG_BYTES for page in layouts)  # with a mask
        is_big = most_bytes > _CLASSIC_BYTES
        self._tiff = tifffile.TiffWriter(
            tifffile.FileHandle(file, name="picture"), bigtiff=is_big, byteorder="<"
        )

    def add(self, picture: Picture) -> None:
        metadata, mask = picture.metadata, picture.mask
        nodata: float | None
        if metadata.palette and len(metadata.palette[0]) > 3:
            notice("left out of the TIFF file: the palette and its indices, since it has alpha; use .png")
        if metadata.palette and len(metadata.palette[0]) == 3 and picture.indices is not None:
            layout = _indexed(picture.indices, np.array(metadata.palette, picture.samples.dtype))
            nodata = metadata.nodata_index
            if nodata is not None and np.array_equal(mask, picture.indices != nodata):  # type: ignore[arg-type]
                mask = None
        else:
            layout, nodata = _direct(picture), metadata.nodata
        stack = 1 if self._directories else self._stack
        self._tiff.write(
            **layout,
            **_resolution(metadata),
            description=descriptions.write(metadata, layout["data"].shape, stack),
            iccprofile=metadata.icc_profile,
            extratags=list(_extra_tags(metadata, nodata)),
            **_CODING,
        )
        if metadata.exif or metadata.geo:
            self._to_amend[self._directories] = metadata
        self._directories += 1
        if mask is not None:
            self._tiff.write(mask, photometric="mask", subfiletype=tifffile.FILETYPE.MASK, **_CODING)
            self._directories += 1

    def finish(self) -> None:
        self._tiff.close()
        link = Structure(self._file).first_link
        for number in range(max(self._to_amend, default=-1) + 1):
            structure = Structure(self._file)
            if metadata := self._to_amend.get(number):
                old = structure.target(link)
                put_directory(
                    self._file, link, _amended(structure.entries(old), metadata), structure.following(old)
                )
            link = structure.link(structure.target(link))


def _amended(entries: dict[int, bytes], metadata: Metadata) -> Tags:
    """tifffile writes no EXIF directory, and makes up a resolution, which GDAL would show as an item."""
    if metadata.geo and not (metadata.dpi or metadata.pixel_size):
        made_up = (*tags.RESOLUTIONS, tags.RESOLUTION_UNIT)
        entries = {tag: entry for tag, entry in entries.items() if tag not in made_up}
    added = exif.for_tiff(metadata.exif, entries) if metadata.exif else {}
    return {**entries, **added}


def _direct(picture: Picture) -> dict[str, Any]:
    samples, items = picture.samples, picture.metadata.items
    total, rgb, alpha = picture.channels
    grey = "miniswhite" if MIN_IS_WHITE in items else "minisblack"
    is_one_bit_data = ONE_BIT in items and total == 1 and samples.dtype == np.uint8 and samples.max() <= 1
    if is_one_bit_data or is_bilevel(picture):
        return {"data": samples != 0, "photometric": grey}
    alphas = [item.band for item in items if item.marks_alpha]
    if alpha:
        alphas.append(total - 1)
    extras = ["unassalpha" if it in alphas else "unspecified" for it in range(3 if rgb else 1, total)]
    return {
        "data": samples,
        "photometric": "rgb" if rgb else grey,
        "planarconfig": "contig" if total > 1 else None,
        "extrasamples": extras or None,
        "predictor": samples.dtype.kind != "f",
    }


def _indexed(indices: np.ndarray, palette: np.ndarray) -> dict[str, Any]:
    indices = indices.astype(np.uint16 if len(palette) > 256 else np.uint8, copy=False)
    colours = np.zeros((3, 256**indices.itemsize), np.uint16)
    colours[:, : len(palette)] = palette.T * np.uint16(257 if palette.dtype == np.uint8 else 1)
    return {"data": indices, "photometric": "palette", "colormap": colours}


def _resolution(metadata: Metadata) -> dict[str, Any]:
    """A pixel's size on the subject goes where ImageJ reads it, which is in the place of the dpi."""
    pixel = metadata.pixel_size
    if not pixel:
        return {"resolution": metadata.dpi}
    if metadata.dpi:
        notice("left out of the TIFF file: dpi, since the pixel size takes its place")
    densities = (1 / pixel.width, 1 / pixel.height) if pixel.unit else (pixel.height, pixel.width)
    return {"resolution": tuple(map(_fraction, densities)), "resolutionunit": tifffile.RESUNIT.NONE}


def _fraction(value: float) -> tuple[int, int]:
    value = min(max(value, 1 / _LARGEST_TERM), _LARGEST_TERM)
    return Fraction(value).limit_denominator(int(_LARGEST_TERM / max(value, 1))).as_integer_ratio()


def _extra_tags(metadata: Metadata, nodata: float | None) -> Iterator[tuple[Any, ...]]:
    """As tifffile takes them: code, type, count and value."""
    if metadata.geo:
        yield from gdal.geo_tags(metadata.geo)
    texts = tuple(text for text in metadata.text if text.name not in (descriptions.IMAGEJ, descriptions.AXES))
    items = tuple(item for item in metadata.items if item not in (MIN_IS_WHITE, ONE_BIT))
    if texts or items:
        yield gdal.METADATA, "s", 0, gdal.items_xml(texts, items)
    if nodata is not None:
        yield gdal.NODATA, "s", 0, f"{nodata:.17g}"
    for code, block in ((tags.XMP, metadata.xmp), (tags.IPTC, metadata.iptc)):
        if block:
            yield code, "B" if code == tags.XMP else tifffile.DATATYPE.UNDEFINED, len(block), block
    if metadata.colour_space and (corners := metadata.colour_space.chromaticities):
        for code, values in ((tags.WHITE_POINT, corners[:2]), (tags.PRIMARIES, corners[2:])):
            yield code, "2I", len(values), [term for value in values for term in (value, UNIT)]
