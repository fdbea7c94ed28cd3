"""What the samples of a TIFF page mean."""

from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MIN_IS_WHITE, ONE_BIT, Item, Metadata
from rbfis_codec.notices import notice
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import from_cmyk, from_depth, from_palette, from_premultiplied
from rbfis_codec.pictures.exif_block import ORIENTATION_TAG
from rbfis_codec.pictures.formats.tiff import gdal
from rbfis_codec.pictures.formats.tiff.tags import Page, Tags
from rbfis_codec.pictures.ledger import left_out
from rbfis_codec.pictures.orientation import upright
from rbfis_codec.pictures.samples import as_sample, check_layout, declare

_COLOURS = {  # samples of a pixel before the extra ones
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.MASK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB)
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)


def read_page(
    page: Page,
    file: BinaryIO,
    max_pixels: int,
    stored_samples: Callable[[float | None], np.ndarray],
    mask: np.ndarray | None,
) -> Picture:
    """`stored_samples` is given the no-data value, once the page has been checked."""
    _check_page(page, max_pixels)
    metadata = Tags(page, file).read()
    metadata = replace(metadata, nodata=_nodata(metadata.nodata, page))
    samples = stored_samples(metadata.nodata)
    if mask is None:
        mask = gdal.mask_of_nodata_values(samples, metadata.text)
    picture = _interpret(page, samples, metadata)
    if mask is not None:
        picture = replace(picture, mask=mask if picture.mask is None else mask & picture.mask)
    orientation = page.tags.valueof(ORIENTATION_TAG)
    if metadata.geo and orientation not in (None, 1):  # GDAL places the samples as they are stored
        left_out("the orientation, since the georeferencing overrules it")
    return upright(picture, 1 if metadata.geo else orientation)


def _photometric(page: Page) -> PHOTOMETRIC:
    """The tag, or what libtiff assumes where it is missing."""
    if "PhotometricInterpretation" in page.tags or page.bitspersample == 1:
        return page.photometric
    return PHOTOMETRIC.RGB if page.samplesperpixel >= 3 else PHOTOMETRIC.MINISBLACK


def _check_page(page: Page, max_pixels: int) -> None:
    photometric = _photometric(page)
    if photometric not in _COLOURS:
        name = "Lab" if photometric in _LAB else getattr(photometric, "name", photometric)
        raise RbfisError(f"the {name} colour space is not supported; convert the picture to RGB")
    inks = photometric == PHOTOMETRIC.SEPARATED
    if inks and (page.tags.valueof("InkSet", 1) != 1 or page.samplesperpixel - len(page.extrasamples) < 4):
        raise RbfisError("inks other than CMYK are not supported; convert the picture to RGB")
    if page.dtype is None:
        raise RbfisError(f"this kind of {page.bitspersample}-bit sample is not supported")
    if page.samplesperpixel < _COLOURS[photometric]:
        raise RbfisError(f"the file is damaged: {photometric.name} with {page.samplesperpixel} channels")
    check_layout((page.imagelength, page.imagewidth, page.samplesperpixel - inks), page.dtype, max_pixels)


def _nodata(declared: float | None, page: Page) -> float | None:
    if declared is None:
        return None
    nodata = as_sample(declared, np.dtype(np.uint8) if page.dtype.kind == "b" else page.dtype)
    if nodata is None:
        left_out(f"the no-data value {declared:.9g}, which no {page.dtype.name} sample can have")
    return nodata


def _interpret(page: Page, samples: np.ndarray, metadata: Metadata) -> Picture:
    photometric = _photometric(page)
    colours, total = _COLOURS[photometric], samples.shape[2]
    samples = samples.astype(np.uint8) if samples.dtype == bool else samples
    unmarked = [EXTRASAMPLE.UNASSALPHA] if total == colours + 1 else []
    extras = dict(zip(range(colours, total), page.extrasamples or unmarked, strict=False))
    alphas = [channel for channel, kind in extras.items() if kind in _ALPHAS]
    if photometric == PHOTOMETRIC.PALETTE:
        return _with_palette(page, samples, metadata, alphas)

    picture, white = _levels(page, samples, metadata)
    if photometric == PHOTOMETRIC.MINISWHITE:
        picture = _from_min_is_white(picture, white)
    if alphas and extras[alphas[0]] == EXTRASAMPLE.ASSOCALPHA:
        picture = from_premultiplied(picture, white, colours, alphas[0])
    if photometric == PHOTOMETRIC.SEPARATED:
        picture, alphas = from_cmyk(picture, white), [channel - 1 for channel in alphas]
    samples, items = picture.samples, picture.metadata.items
    last = samples.shape[2] - 1
    # Only the last channel is alpha to the codec. Another one is data, and GDAL's item says what it was.
    marks = (Item("COLORINTERP", "Alpha", channel, "colorinterp") for channel in alphas if channel != last)
    picture = picture.described(items=(*items, *(mark for mark in marks if mark not in items)))
    return replace(
        picture, samples=samples if last else samples[..., 0], rgb=colours > 1, alpha=last in alphas
    )


def _levels(page: Page, samples: np.ndarray, metadata: Metadata) -> tuple[Picture, float]:
    """The picture, and its white."""
    if samples.dtype.kind != "u" or not isinstance(page.bitspersample, int):
        return Picture(samples, metadata), 1.0 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    bits = page.bitspersample
    if bits == 1 and metadata.geo:
        metadata = replace(metadata, items=(*metadata.items, ONE_BIT))
    if bits >= 8 or metadata.geo:  # to GDAL, fewer bits are numbers too, such as those of classes
        return from_depth(samples, max(bits, 8), metadata), 2**bits - 1
    if metadata.nodata is not None and metadata.nodata < 2**bits:  # it is stretched with the samples
        metadata = replace(metadata, nodata=float(round(metadata.nodata * 255 / (2**bits - 1))))
    elif metadata.nodata is not None:
        left_out(f"the no-data value {metadata.nodata:g}, which no sample of {bits} bits can have")
        metadata = replace(metadata, nodata=None)
    return from_depth(samples, bits, metadata), 255


def _from_min_is_white(picture: Picture, white: float) -> Picture:
    """A picture is inverted, so that 0 is black. Data keep their values, as in GDAL, and are only marked."""
    samples, metadata = picture.samples, picture.metadata
    if (
        samples.dtype not in (np.uint8, np.uint16)
        or metadata.geo
        or metadata.nodata is not None
        or metadata.items
    ):
        return picture.described(items=(*metadata.items, MIN_IS_WHITE))
    np.subtract(white, samples[..., 0], out=samples[..., 0])
    return picture


def _with_palette(page: Page, samples: np.ndarray, metadata: Metadata, alphas: list[int]) -> Picture:
    if page.colormap is None or samples.dtype not in (np.uint8, np.uint16):
        raise RbfisError("the file is damaged or cut short: its palette is missing")
    palette, is_cut = _palette(page)
    picture = from_palette(samples[..., 0], palette, replace(metadata, nodata=None))
    if metadata.nodata is not None:
        picture = declare(picture, nodata=metadata.nodata)
    if is_cut:
        notice("the palette's colours are cut from 16 bits to 8")
        picture = replace(picture, changes=("the cut of the palette to 8 bits",))
    if samples.shape[2] > 1 + bool(alphas):
        left_out("the channels beside the palette's that are not alpha", samples=True)
    if not alphas:
        return picture
    alpha = np.rint(
        samples[..., alphas[0]] * np.float32(np.iinfo(palette.dtype).max / (2**page.bitspersample - 1))
    )
    left_out("the palette's indices, since alpha does not follow from them")
    return picture.converted(
        np.dstack([picture.samples, alpha.astype(palette.dtype)]), "the palette's indices"
    )


def _palette(page: Page) -> tuple[np.ndarray, bool]:
    """The colours, and whether they have lost their lower bits."""
    palette = page.colormap.T
    high, low = np.divmod(palette, np.uint16(256))
    if not high.any():  # against the standard, but some programs write 0..255
        return low.astype(np.uint8), False
    if ((low == high) | (low == 0)).all():  # 8-bit colours times 257 or 256
        return high.astype(np.uint8), False
    # Every TIFF palette has 16 bits, and other programs read the upper 8.
    return (high.astype(np.uint8), True) if page.bitspersample <= 8 else (palette, False)
