"""Which page of a TIFF file is the picture, and what its samples mean."""

from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from rbfis_codec.errors import RbfisError, notice
from rbfis_codec.metadata import Item, Metadata
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.conversions import from_cmyk, from_depth, from_palette, from_premultiplied
from rbfis_codec.pictures.formats.tiff.segments import stored_samples
from rbfis_codec.pictures.formats.tiff.tags import Page, Tags
from rbfis_codec.pictures.ledger import left_out, only_first
from rbfis_codec.pictures.orientation import ORIENTATION_TAG, upright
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


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with tifffile.TiffFile(file, name="picture") as tiff:
        page, *others = _pages(tiff)
        _check_page(page, max_pixels)
        metadata, stacked = Tags(page, file).read()
        mask = _account_for_pages(page, others, stacked)
        metadata = replace(metadata, nodata=_nodata(metadata.nodata, page))
        picture = _interpret(page, stored_samples(page, file, max_pixels, metadata.nodata), metadata)
        if mask is not None:
            valid = stored_samples(mask, file, max_pixels)[..., 0] != 0
            picture = replace(picture, mask=valid if picture.mask is None else valid & picture.mask)
        orientation = page.tags.valueof(ORIENTATION_TAG)
        if metadata.geo and orientation not in (None, 1):  # GDAL places the samples as they are stored
            left_out("the orientation, since the georeferencing overrules it")
        return upright(picture, 1 if metadata.geo else orientation)


def _pages(tiff: tifffile.TiffFile) -> list[Page]:
    """All of them, beginning with the first that is not a preview of another."""

    def chain() -> Iterator[Page]:
        seen = set()
        for page in tiff.pages:
            if page.offset in seen:  # it is a loop
                return
            seen.add(page.offset)
            yield page.aspage()

    if not (pages := list(chain())):
        raise RbfisError("the file is cut short, or holds no picture")
    if pages[0].is_dng or (pages[0].is_reduced and pages[0].subifds):
        raise RbfisError("camera raw files cannot be read; develop this one first")
    first = pages.pop(next((number for number, page in enumerate(pages) if not page.is_reduced), 0))
    return [first, *pages]


def _account_for_pages(page: Page, others: list[Page], stacked: int) -> Page | None:
    """Gives the page's validity mask, if it has one."""
    try:
        others = [*others, *(sub.aspage() for sub in page.pages or ())]
    except Exception:  # tifffile raises every kind
        left_out("a damaged sub-image", samples=True)
    masks = [other for other in others if other.is_mask and not other.is_reduced]
    reduced = [other for other in others if other.is_reduced and not other.is_mask]
    pictures = page.imagedepth + sum(not (other.is_reduced or other.is_mask) for other in others)
    only_first(max(pictures, stacked), "pages")
    if len(reduced) > 1 or any(other.is_tiled for other in reduced):  # else it is a thumbnail
        left_out(f"the overviews ({len(reduced)})")
    if masks and masks[0].shaped == (1, 1, page.imagelength, page.imagewidth, 1):
        return masks[0]
    if masks:
        left_out("a mask of another size than the picture", samples=True)
    return None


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
    unmarked = [EXTRASAMPLE.UNASSALPHA] * (total == colours + 1)
    extras = dict(zip(range(colours, total), page.extrasamples or unmarked, strict=False))
    alphas = [channel for channel, kind in extras.items() if kind in _ALPHAS]
    if photometric == PHOTOMETRIC.PALETTE:
        return _with_palette(page, samples, metadata, alphas)

    picture, white = _levels(page, samples, metadata)
    if photometric == PHOTOMETRIC.MINISWHITE:
        picture = _inverted(picture, -1 if samples.dtype.kind == "i" else white)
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
    is_data = metadata.geo and _photometric(page) != PHOTOMETRIC.MINISWHITE  # such as classes, to GDAL
    if bits >= 8 or is_data:
        return from_depth(samples, max(bits, 8), metadata), 2**bits - 1
    if metadata.nodata is not None and metadata.nodata < 2**bits:  # it is stretched with the samples
        metadata = replace(metadata, nodata=float(round(metadata.nodata * 255 / (2**bits - 1))))
    elif metadata.nodata is not None:
        left_out(f"the no-data value {metadata.nodata:g}, which no sample of {bits} bits can have")
        metadata = replace(metadata, nodata=None)
    return from_depth(samples, bits, metadata), 255


def _inverted(picture: Picture, white: float) -> Picture:
    """So that 0 is black. Only floats can lose by it, but a no-data value would have to move."""
    if picture.samples.dtype.kind == "f" or picture.metadata.nodata is not None:
        picture = picture.converted(picture.samples, "the inversion")
    np.subtract(white, picture.samples[..., 0], out=picture.samples[..., 0])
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
