"""TIFF. tifffile gives the stored samples, and their meaning is worked out here from the tags."""

import io
import math
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import Metadata, check_size
from rbfis_codec.pictures.formats.tiff_exif import exif_of_page, with_exif
from rbfis_codec.pictures.guard import notice, notice_pages
from rbfis_codec.pictures.orientation import ORIENTATION_TAG, turn
from rbfis_codec.pictures.picture import (
    CHANNEL_NAMES,
    Picture,
    bands,
    count_channels,
    from_cmyk,
    rescale,
    valid_dpi,
)
from rbfis_codec.pictures.samples import check_layout

Page = Any  # a tifffile.TiffPage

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
_LAYOUT_TAGS = {
    *("BitsPerSample", "SampleFormat", "SamplesPerPixel", "ExtraSamples", "PlanarConfiguration"),
    *("PhotometricInterpretation", "ColorMap", "Orientation", "FillOrder"),
    *("Compression", "Predictor", "JPEGTables", "YCbCrSubSampling", "ReferenceBlackWhite"),
    *("RowsPerStrip", "StripOffsets", "StripByteCounts", "TileOffsets", "TileByteCounts"),
}
_UNITS_PER_INCH = {tifffile.RESUNIT.INCH: 1.0, tifffile.RESUNIT.CENTIMETER: 2.54}
_SMALL_TILE = 1 << 24  # pixels; a tile may be this large even where the picture may not
_CLASSIC_BYTES = 2**32 - 2**26  # of samples that surely fit 32-bit offsets
_WRITE_BUFFER = 1 << 22


def read(file: BinaryIO, max_pixels: int) -> Picture:
    with tifffile.TiffFile(file, name="picture") as tiff:
        page = _first_page(tiff)
        _check_page(page, max_pixels)
        _check_complete(page)
        picture = _interpret(page, _stored_samples(page, file), _metadata(page, file))
        if page.is_geotiff or "ModelPixelScaleTag" in page.tags:
            notice("the georeferencing is left out")
        if "GDAL_NODATA" in page.tags:
            notice(f"the no-data value {page.tags.valueof('GDAL_NODATA')} is coded like any other sample")
        return turn(picture, page.tags.valueof(ORIENTATION_TAG, 1))


def _first_page(tiff: tifffile.TiffFile) -> Page:
    """The first page that is not a preview of another."""
    if not tiff.pages:
        raise RbfisError("the file is cut short, or holds no picture")
    first: Page = tiff.pages.first
    if first.is_dng or (first.is_reduced and first.subifds):
        raise RbfisError("camera raw files cannot be read; develop this one first")
    pages = (page for page in _pages(tiff) if not page.is_reduced)
    page: Page = next(pages, first)
    notice_pages(page.imagedepth + sum(1 for _ in pages), "pages")
    return page


def _pages(tiff: tifffile.TiffFile) -> Iterator[Page]:
    """Each page once, even where their chain is a loop."""
    seen = set()
    for page in tiff.pages:
        if page.offset in seen:
            return
        seen.add(page.offset)
        yield page.aspage()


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
    shape = (page.imagelength, page.imagewidth, page.samplesperpixel - inks)
    check_layout(shape, page.dtype, max_pixels)
    check_size(page.imagewidth, page.imagelength * page.imagedepth, max_pixels)
    if page.is_tiled:
        check_size(page.tilewidth, page.tilelength * page.tiledepth, max(max_pixels, _SMALL_TILE))


def _check_complete(page: Page) -> None:
    """tifffile skips a tag whose value lies past the end, and fills in missing strips with zeros."""
    tiff, handle = page.parent.tiff, page.parent.filehandle
    handle.seek(page.offset)
    (count,) = struct.unpack(tiff.tagnoformat, handle.read(tiff.tagnosize))
    entries = struct.iter_unpack(f"{tiff.byteorder}H{tiff.tagsize - 2}x", handle.read(count * tiff.tagsize))
    skipped = {tifffile.TIFF.TAGS.get(code, str(code)) for (code,) in entries if code not in page.tags}
    if skipped & _LAYOUT_TAGS:
        raise RbfisError("the file is damaged or cut short: the tags that describe its samples are lost")
    if skipped:
        notice(f"damaged tags are left out: {', '.join(sorted(skipped)[:5])}")
    ends = [offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=False)]
    if len(ends) < math.prod(page.chunked) or (max(ends) > handle.size and not page.is_contiguous):
        raise RbfisError("the file is cut short")


def _stored_samples(page: Page, file: BinaryIO) -> np.ndarray:
    """[height, width, samples], with YCbCr already made RGB."""
    jpeg = page.compression == COMPRESSION.JPEG and page.planarconfig == tifffile.PLANARCONFIG.CONTIG
    if page.photometric == PHOTOMETRIC.YCBCR and not jpeg and page.compression != COMPRESSION.OJPEG:
        file.seek(0)
        flipped = imagecodecs.tiff_decode(file.read(), page.index, asrgb=True)[..., :3]
        # libtiff mirrors by the orientation but never transposes; mirroring again undoes that.
        return turn(Picture(flipped), (page.tags.valueof(ORIENTATION_TAG, 1) - 1) % 4 + 1).samples
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise RbfisError(
            f"TIFF compression {getattr(page.compression, 'name', page.compression)} is not supported"
        )
    planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]  # [separate, height, width, interleaved]
    return planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)


def _interpret(page: Page, samples: np.ndarray, metadata: Metadata) -> Picture:
    photometric = _photometric(page)
    colours = _COLOURS[photometric]
    samples = _used_channels(page, samples, colours)
    if samples.dtype == bool:
        samples = samples.astype(np.uint8)
    white = _white(page, samples.dtype)
    if photometric == PHOTOMETRIC.PALETTE:
        return Picture(_look_up_palette(page, samples, white), metadata)
    if samples.dtype == np.uint8 and white < 255:
        samples, white = rescale(samples, int(white), 255), 255
    if photometric == PHOTOMETRIC.MINISWHITE:
        grey = samples[..., 0]
        np.subtract(-1 if samples.dtype.kind == "i" else white, grey, out=grey)
    if EXTRASAMPLE.ASSOCALPHA in page.extrasamples and samples.shape[2] == colours + 1:
        _divide_by_alpha(samples, white)
    picture = Picture(samples[..., 0] if samples.shape[2] == 1 else samples, metadata)
    return from_cmyk(picture, white) if photometric == PHOTOMETRIC.SEPARATED else picture


def _white(page: Page, dtype: np.dtype) -> float:
    if dtype.kind == "f":
        return 1.0
    if dtype.kind == "u" and isinstance(page.bitspersample, int):
        return 2**page.bitspersample - 1
    return np.iinfo(dtype).max


def _used_channels(page: Page, samples: np.ndarray, colours: int) -> np.ndarray:
    """The colour channels and the first alpha."""
    count = samples.shape[2]
    unmarked = [EXTRASAMPLE.UNASSALPHA if count == colours + 1 else EXTRASAMPLE.UNSPECIFIED]
    extras = (page.extrasamples or unmarked)[: count - colours]
    alpha = [colours + index for index, kind in enumerate(extras) if kind in _ALPHAS][:1]
    if count == colours + len(alpha):
        return samples
    if _photometric(page) == PHOTOMETRIC.MINISBLACK and not alpha:
        notice(f"the {count} bands are read as {CHANNEL_NAMES[count]}")
        return samples
    notice("channels that are neither colour nor alpha are left out")
    return samples[..., [*range(colours), *alpha]]


def _look_up_palette(page: Page, samples: np.ndarray, white: float) -> np.ndarray:
    if page.colormap is None:
        raise RbfisError("the file is damaged or cut short: its palette is missing")
    palette = page.colormap.T
    high, low = np.divmod(palette, np.uint16(256))
    if not high.any():  # against the standard, but some programs write 0..255
        palette = low.astype(np.uint8)
    elif ((low == high) | (low == 0)).all():  # 8-bit colours times 257 or 256
        palette = high.astype(np.uint8)
    elif page.bitspersample <= 8:  # every TIFF palette has 16 bits, and other programs read the upper 8
        palette = high.astype(np.uint8)
        notice("the palette's colours are cut from 16 bits to 8")
    colour = palette[samples[..., 0]]
    if samples.shape[2] == 1:
        return colour
    alpha = np.rint(samples[..., 1] * np.float32(np.iinfo(colour.dtype).max / white))
    return np.dstack([colour, alpha.astype(colour.dtype)])


def _divide_by_alpha(samples: np.ndarray, white: float) -> None:
    for rows in bands(*samples.shape[:2]):
        colour, alpha = samples[rows, :, :-1], samples[rows, :, -1:] / np.float64(white)
        straight = colour / np.where(alpha > 0, alpha, 1)
        colour[...] = straight if samples.dtype.kind == "f" else np.rint(np.minimum(straight, white))
    notice("premultiplied colour is divided by its alpha")


def _metadata(page: Page, file: BinaryIO) -> Metadata:
    units = _UNITS_PER_INCH.get(page.tags.valueof("ResolutionUnit", tifffile.RESUNIT.INCH), 0.0)
    fractions = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    stated = all(isinstance(it, tuple) and len(it) == 2 and it[1] for it in fractions)
    dpi = valid_dpi(*(units * above / below for above, below in fractions)) if stated else None
    packed = page.dtype == np.uint16 and page.bitspersample < 16 and page.photometric != PHOTOMETRIC.PALETTE
    profile = page.tags.valueof("InterColorProfile")
    return Metadata(
        icc_profile=bytes(profile) if profile else None,
        exif=exif_of_page(file, page.offset),
        dpi=dpi,
        maxval=2**page.bitspersample - 1 if packed else None,
    )


def write(picture: Picture, name: str) -> bytes:
    samples, metadata = picture.samples, picture.metadata
    channels = count_channels(samples)
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        samples,
        bigtiff=samples.nbytes > _CLASSIC_BYTES,
        photometric="rgb" if channels >= 3 else "minisblack",
        planarconfig="contig" if channels > 1 else None,
        extrasamples=["unassalpha"] if channels in (2, 4) else None,
        compression="zlib",
        compressionargs={"level": 3},
        predictor=samples.dtype.kind != "f",
        iccprofile=metadata.icc_profile,
        resolution=metadata.dpi,
        metadata=None,
        software=False,
        maxworkers=1,
        buffersize=_WRITE_BUFFER,
    )
    return with_exif(file.getvalue(), metadata.exif) if metadata.exif else file.getvalue()
