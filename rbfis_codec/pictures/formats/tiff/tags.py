"""A page's tags, as metadata."""

import struct
from typing import Any, BinaryIO

import tifffile

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import ColourSpace, Metadata
from rbfis_codec.metadata.colour import SRGB_CHROMATICITIES, UNIT
from rbfis_codec.picture import valid_dpi, valid_pixel_size
from rbfis_codec.pictures.formats import exif, photoshop
from rbfis_codec.pictures.formats.directory import Structure, Value
from rbfis_codec.pictures.formats.tiff import descriptions, gdal
from rbfis_codec.pictures.ledger import Parts, left_out
from rbfis_codec.pictures.texts import decoded

Page = Any  # a tifffile.TiffPage

XMP, IPTC, WHITE_POINT, PRIMARIES = 700, 33723, 318, 319
_DESCRIPTION, ICC_PROFILE, _PHOTOSHOP = 270, 34675, 34377
RESOLUTIONS, RESOLUTION_UNIT = (282, 283), 296
_UNITS_PER_INCH = {tifffile.RESUNIT.INCH: 1.0, tifffile.RESUNIT.CENTIMETER: 2.54}
_CODES = tifffile.TIFF.TAGS
_LAYOUT = {  # the samples cannot be read without these
    *("BitsPerSample", "SampleFormat", "SamplesPerPixel", "ExtraSamples", "PlanarConfiguration"),
    *("PhotometricInterpretation", "ColorMap", "Orientation", "FillOrder"),
    *("Compression", "Predictor", "JPEGTables", "YCbCrSubSampling", "ReferenceBlackWhite"),
    *("RowsPerStrip", "StripOffsets", "StripByteCounts", "TileOffsets", "TileByteCounts"),
}
_STORAGE = {  # the rest of those that say how the samples are stored, or that follow from them
    *("NewSubfileType", "SubfileType", "ImageWidth", "ImageLength", "ImageDepth", "PageNumber", "SubIFDs"),
    *("TileWidth", "TileLength", "TileDepth", "Thresholding", "InkSet", "NumberOfInks", "LercParameters"),
    *("T4Options", "T6Options", "BadFaxLines", "CleanFaxData", "ConsecutiveBadFaxLines"),
    *("YCbCrCoefficients", "YCbCrPositioning", "Matteing", "DataType"),
    *("MinSampleValue", "MaxSampleValue", "SMinSampleValue", "SMaxSampleValue"),
}
_OLD_JPEG = range(512, 522)


class Tags:
    """Those that are not taken are left out with a notice."""

    def __init__(self, page: Page, file: BinaryIO) -> None:
        self._page, self._structure = page, Structure(file)
        entries = self._structure.entries(page.offset)
        # tifffile skips a tag whose value lies past the end.
        if any(_CODES.get(code, None) in _LAYOUT and code not in page.tags for code in entries):
            raise RbfisError("the file is damaged or cut short: the tags that describe its samples are lost")
        self._parts = Parts(entries.items(), _name)
        self._parts.pass_over(
            *(code for code in entries if _CODES.get(code, None) in _LAYOUT | _STORAGE), *_OLD_JPEG
        )

    def read(self) -> Metadata:
        density = self._density()
        unit = self._take(RESOLUTION_UNIT)
        per_inch = _UNITS_PER_INCH.get(unit.numbers[0]) if unit and unit.numbers.size else 1.0
        described = self._description(density)
        xml, resources = self._take(gdal.METADATA), self._block(_PHOTOSHOP)
        text, items = gdal.read_items(xml.text) if xml else ((), ())
        in_resources = photoshop.iptc_of(resources) if resources else None
        aspect = valid_pixel_size(density[1], density[0], "") if density and not per_inch else None
        return Metadata(
            icc_profile=self._block(ICC_PROFILE),
            exif=exif.of_entries(self._structure, self._descriptive()),
            dpi=valid_dpi(density[0] * per_inch, density[1] * per_inch) if density and per_inch else None,
            nodata=self._nodata(),
            geo=gdal.read_geo(self._take),
            items=items or described.items,
            colour_space=self._colour_space(),
            pixel_size=described.pixel_size or aspect,
            xmp=self._block(XMP),
            iptc=self._block(IPTC) or in_resources,
            text=(*described.text, *text),
        )

    def _take(self, code: int) -> Value | None:
        entry = self._parts.take(code)
        try:
            return None if entry is None else self._structure.value(entry)
        except (ValueError, struct.error):
            left_out(f"{_name(code)}, which is damaged")
            return None

    def _block(self, code: int) -> bytes | None:
        return (value.numbers.tobytes() or None) if (value := self._take(code)) else None

    def _fractions(self, code: int, count: int) -> list[float] | None:
        numbers = value.numbers.tolist() if (value := self._take(code)) else []
        if len(numbers) != 2 * count or not all(0 < number < 2**32 for number in numbers):
            return None
        return [above / below for above, below in zip(numbers[::2], numbers[1::2], strict=True)]

    def _density(self) -> tuple[float, float] | None:
        across, down = (self._fractions(code, 1) for code in RESOLUTIONS)
        return (across[0], down[0]) if across and down else None

    def _description(self, density: tuple[float, float] | None) -> descriptions.Description:
        """One that is about the file's layout. Any other is left for EXIF."""
        # Of two, tifffile's own is the second.
        found = self._page.tags.getall(_DESCRIPTION) or []
        texts = [tag.value.encode() for tag in found if isinstance(tag.value, str)]
        if any(text and not exif.is_about_layout(text) for text in texts[1:]):
            left_out("a second description")
        text = next(filter(exif.is_about_layout, texts), None)
        if text:
            return descriptions.read(text, self._page.size, density)
        first = self._page.parent.pages.first
        if first.is_imagej:  # its unit and its calibration hold for the whole stack
            return descriptions.read(first.description.encode(), first.size, density)._replace(text=())
        return descriptions.Description()

    def _descriptive(self) -> dict[int, bytes]:
        entries = {code: entry for code in exif.DESCRIPTIVE if (entry := self._parts.take(code))}
        if exif.is_about_layout(self._page.description.encode()) or not self._page.description:
            entries.pop(_DESCRIPTION, None)
        return entries

    def _nodata(self) -> float | None:
        if not (value := self._take(gdal.NODATA)) or not value.text.strip():
            return None
        try:
            return float(value.text.replace(b",", b"."))  # as some locales have printed it
        except ValueError:
            left_out(f"the no-data value {decoded(value.text[:40])!r}, which is no number")
            return None

    def _colour_space(self) -> ColourSpace | None:
        white, primaries = self._fractions(WHITE_POINT, 2), self._fractions(PRIMARIES, 6)
        if not (white or primaries):
            return None
        usual = [value / UNIT for value in SRGB_CHROMATICITIES]
        corners = (*(white or usual[:2]), *(primaries or usual[2:]))
        return ColourSpace(chromaticities=tuple(min(round(value * UNIT), 2**31) for value in corners))


def _name(code: int) -> str:
    return f"the tag {code} ({_CODES[code]})" if code in _CODES else f"the tag {code}"
