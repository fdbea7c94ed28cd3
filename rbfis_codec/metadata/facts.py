"""Everything that is known of a picture besides its samples."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from rbfis_codec.metadata.colour import ColourSpace
from rbfis_codec.metadata.geo import Geo

_MEANING_ROLES = ("scale", "offset", "unittype", "colorinterp")


class Text(NamedTuple):
    """A named text: a PNG's, a comment, or one of GDAL's items about the whole raster."""

    name: str
    value: str
    language: str = ""
    translated_name: str = ""


class Item(NamedTuple):
    """One of GDAL's items that concerns a band, or that lies in a domain of its own."""

    name: str
    value: str
    band: int | None = None  # from 0
    role: str = ""  # what GDAL makes of it: "scale", "offset", "unittype", "description", "colorinterp"
    domain: str = ""

    @property
    def marks_alpha(self) -> bool:
        return (self.role, self.value) == ("colorinterp", "Alpha")

    @property
    def is_statistic(self) -> bool:
        return self.name.startswith("STATISTICS_")


# What a TIFF file says of data that are kept as they are stored, in the words of GDAL.
MIN_IS_WHITE = Item("MINISWHITE", "YES", domain="IMAGE_STRUCTURE")
ONE_BIT = Item("NBITS", "1", domain="IMAGE_STRUCTURE")


class PixelSize(NamedTuple):
    """A pixel's sides on the subject, as a microscope records them."""

    width: float
    height: float
    unit: str  # empty where only the ratio of the two is known


@dataclass(frozen=True)
class Metadata:
    """Facts about a picture. The codec acts on `nodata` and `palette`, and only carries the rest."""

    icc_profile: bytes | None = None
    exif: bytes | None = None  # a TIFF structure, without JPEG's "Exif\0\0"; its orientation is upright
    dpi: tuple[float, float] | None = None  # horizontal, vertical; positive and finite
    # White in the source file, where that is not 255 or 65535. uint16 samples keep their stored values
    # (0..1023); uint8 samples were stretched to 0..255, and a Netpbm file takes them back (0..15).
    # With 1, so does any format that has samples of one bit.
    maxval: int | None = None
    nodata: float | None = None  # marks a sample as missing; the samples' type holds it exactly, NaN included
    palette: tuple[tuple[int, ...], ...] | None = None  # for each of `Picture.indices`, the pixel's samples
    nodata_index: int | None = None  # a palette file's no-data value; `Picture.mask` says the same
    geo: Geo | None = None
    items: tuple[Item, ...] = ()
    colour_space: ColourSpace | None = None
    pixel_size: PixelSize | None = None
    xmp: bytes | None = None  # its orientation is upright
    iptc: bytes | None = None  # IIM records
    text: tuple[Text, ...] = ()
    significant_bits: tuple[int, ...] | None = None  # of each channel, before a PNG's were stretched
    background: tuple[int, ...] | None = None  # R, G and B to show it against, in the units of the samples
    modified: tuple[int, ...] | None = None  # year, month, day, hour, minute and second, in UTC

    @property
    def size(self) -> int:
        """The bytes that count towards MAX_METADATA_BYTES."""
        blocks = (self.icc_profile, self.exif, self.xmp, self.iptc, self.geo and self.geo.key_text)
        words = (word for entry in (*self.text, *self.items) for word in entry if isinstance(word, str))
        return sum(len(block or b"") for block in blocks) + sum(len(word.encode()) for word in words)

    def stripped(self, keep_profile: bool = False) -> "Metadata":
        """Without what describes the picture, but with all that says what a sample's value means."""
        return Metadata(
            icc_profile=self.icc_profile if keep_profile else None,
            maxval=self.maxval,
            nodata=self.nodata,
            palette=self.palette,
            nodata_index=self.nodata_index,
            items=tuple(
                item for item in self.items if item.role in _MEANING_ROLES or item in (MIN_IS_WHITE, ONE_BIT)
            ),
            colour_space=None if self.colour_space and self.colour_space.is_srgb else self.colour_space,
        )

    def moved(self, region: tuple[float, float, float, float], size: tuple[int, int]) -> "Metadata":
        """For a new picture of `size` (width, height) that shows `region` (x, y, width, height) of this one.

        The region counts pixels from the top left corner, and need not be whole. Everything keeps its place
        on the ground and its size on paper. GDAL's statistics, which are those of the old samples, go.
        """
        across, down = region[2] / size[0], region[3] / size[1]
        pixel = self.pixel_size
        return replace(
            self,
            dpi=self.dpi and (self.dpi[0] * size[0] / region[2], self.dpi[1] * size[1] / region[3]),
            maxval=None
            if self.maxval == 1 and (across, down) != (1, 1)
            else self.maxval,  # scaling adds greys
            pixel_size=pixel and PixelSize(pixel.width * across, pixel.height * down, pixel.unit),
            geo=self.geo and self.geo.moved(region[:2], (across, down)),
            items=tuple(item for item in self.items if not item.is_statistic),
        )
