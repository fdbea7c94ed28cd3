"""Writing a TIFF file, which holds the most of what a picture can have."""

import io
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import tifffile

from rbfis_codec.errors import notice
from rbfis_codec.metadata import Metadata
from rbfis_codec.metadata.colour import UNIT
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.formats import exif
from rbfis_codec.pictures.formats.directory import Structure, as_first
from rbfis_codec.pictures.formats.tiff import descriptions, gdal, tags

_CLASSIC_BYTES = 2**32 - 2**27  # of samples that surely fit 32-bit offsets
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
    metadata, mask, file = picture.metadata, picture.mask, io.BytesIO()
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
    is_big = picture.samples.nbytes + (0 if mask is None else mask.size // 8) > _CLASSIC_BYTES
    with tifffile.TiffWriter(file, bigtiff=is_big, byteorder="<") as tiff:
        extra = list(_extra_tags(metadata, nodata))
        tiff.write(**layout, **_scale(metadata), iccprofile=metadata.icc_profile, extratags=extra, **_CODING)
        if mask is not None:
            tiff.write(mask, photometric="mask", subfiletype=tifffile.FILETYPE.MASK, **_CODING)
    return _amended(file.getvalue(), metadata) if metadata.exif or metadata.geo else file.getvalue()


def _amended(tiff: bytes, metadata: Metadata) -> bytes:
    """tifffile writes no EXIF directory, and makes up a resolution, which GDAL would show as an item."""
    structure = Structure(io.BytesIO(tiff))
    entries = structure.entries(structure.first)
    if metadata.geo and not (metadata.dpi or metadata.pixel_size):
        made_up = (*tags.RESOLUTIONS, tags.RESOLUTION_UNIT)
        entries = {tag: entry for tag, entry in entries.items() if tag not in made_up}
    added = exif.for_tiff(metadata.exif, entries) if metadata.exif else {}
    return as_first(tiff, {**entries, **added}, structure.following(structure.first))


def _direct(picture: Picture) -> dict[str, Any]:
    total, rgb, alpha = picture.channels
    alphas = [item.band for item in picture.metadata.items if item.marks_alpha] + [total - 1] * alpha
    extras = ["unassalpha" if it in alphas else "unspecified" for it in range(3 if rgb else 1, total)]
    return {
        "data": picture.samples,
        "photometric": "rgb" if rgb else "minisblack",
        "planarconfig": "contig" if total > 1 else None,
        "extrasamples": extras or None,
        "predictor": picture.samples.dtype.kind != "f",
    }


def _indexed(indices: np.ndarray, palette: np.ndarray) -> dict[str, Any]:
    indices = indices.astype(np.uint16 if len(palette) > 256 else np.uint8, copy=False)
    colours = np.zeros((3, 256**indices.itemsize), np.uint16)
    colours[:, : len(palette)] = palette.T * np.uint16(257 if palette.dtype == np.uint8 else 1)
    return {"data": indices, "photometric": "palette", "colormap": colours}


def _scale(metadata: Metadata) -> dict[str, Any]:
    """A pixel's size on the subject goes where ImageJ reads it, which is in the place of the dpi."""
    pixel = metadata.pixel_size
    settings = [text.value for text in metadata.text if text.name == descriptions.IMAGEJ]
    unit = pixel.unit if pixel else ""
    scale: dict[str, Any] = {
        "description": descriptions.imagej_description(unit, settings) if unit or settings else None
    }
    if not pixel:
        return scale | {"resolution": metadata.dpi}
    if metadata.dpi:
        notice("left out of the TIFF file: dpi, since the pixel size takes its place")
    densities = (1 / pixel.width, 1 / pixel.height) if unit else (pixel.height, pixel.width)
    return scale | {"resolution": tuple(map(_fraction, densities)), "resolutionunit": tifffile.RESUNIT.NONE}


def _fraction(value: float) -> tuple[int, int]:
    value = min(max(value, 1 / _LARGEST_TERM), _LARGEST_TERM)
    return Fraction(value).limit_denominator(int(_LARGEST_TERM / max(value, 1))).as_integer_ratio()


def _extra_tags(metadata: Metadata, nodata: float | None) -> Iterator[tuple[Any, ...]]:
    """As tifffile takes them: code, type, count and value."""
    if metadata.geo:
        yield from gdal.geo_tags(metadata.geo)
    texts = tuple(text for text in metadata.text if text.name != descriptions.IMAGEJ)
    if texts or metadata.items:
        yield gdal.METADATA, "s", 0, gdal.items_xml(texts, metadata.items)
    if nodata is not None:
        yield gdal.NODATA, "s", 0, f"{nodata:.17g}"
    for code, block in ((tags.XMP, metadata.xmp), (tags.IPTC, metadata.iptc)):
        if block:
            yield code, "B" if code == tags.XMP else tifffile.DATATYPE.UNDEFINED, len(block), block
    if metadata.colour_space and (corners := metadata.colour_space.chromaticities):
        for code, values in ((tags.WHITE_POINT, corners[:2]), (tags.PRIMARIES, corners[2:])):
            yield code, "2I", len(values), [term for value in values for term in (value, UNIT)]
