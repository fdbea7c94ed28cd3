"""What a file holds, short of its picture."""

import dataclasses
import math
from collections import Counter
from typing import Any

import numpy as np

from rbfis_codec import container
from rbfis_codec.api.arrays.decoding import array_info
from rbfis_codec.api.paths import PathLike, coded_file
from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.container import CodedPages, Header, Stream
from rbfis_codec.container.chunks import ENVELOPE_SIGNATURE
from rbfis_codec.container.grain import grain_cost
from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS, Metadata, describe
from rbfis_codec.methods.plane import MAP, OWN, Trace
from rbfis_codec.options.decoding import check_page
from rbfis_codec.pictures.pages import naming_page
from rbfis_codec.planes import quantisation
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.workers import Workers

_PURPOSES = {
    Stream.RESIDUAL: "residual",
    Stream.INDICES: "residual",
    Stream.SIDES: "residual",
    Stream.ALPHA: "alpha",
    Stream.MASK: "holes",
    Stream.CLASSES: "holes",
    Stream.OUTLIERS: "outliers",
    Stream.PURE: "background",
}
_OF_EACH_PAGE = ("width", "height", "channels", "rgb", "alpha", "dtype", "max_error", "lossless", "bytes")


def info(data: bytes | PathLike, *, page: int | None = None) -> dict[str, Any]:
    """Describe an `.rfi` file, given as bytes or a path, as a dict for JSON. It is checked, not decoded.

    The picture described is the first page. With `page`, that page is described as a file of its own.
    The result of `encode_array` has other keys, and "array" is among them.

    Returns
    -------
    dict
        What `rbfis info --json` prints, such as `width`, `height`, `channels`, `dtype`, `method` and `bytes`.

    Examples
    --------
    >>> import numpy as np
    >>> import rbfis_codec as rc
    >>> facts = rc.info(rc.encode(np.zeros((48, 64), np.uint8)))
    >>> facts["width"], facts["height"], facts["dtype"]
    (64, 48, 'uint8')
    """
    with coded_file(data) as file:
        return _file_facts(file, page)


def _file_facts(data: container.Coded, page: int | None) -> dict[str, Any]:
    if bytes(data[: len(ENVELOPE_SIGNATURE)]) == ENVELOPE_SIGNATURE:
        if page is not None:
            raise RbfisError("this is an array, which has no pages")
        return array_info(bytes(data))
    pages = CodedPages.of(data)
    if (number := check_page(page)) is not None:
        pages = CodedPages(pages.span(number))
    facts = _page_facts(pages, 0)
    each_page = [{key: facts[key] for key in _OF_EACH_PAGE}]
    for number in range(1, len(pages)):
        with naming_page(number, len(pages)):
            further = _page_facts(pages, number)
        each_page.append({key: further[key] for key in _OF_EACH_PAGE})
    bounds = [it["max_error"] for it in each_page]
    return facts | {
        "max_error": None if None in bounds else max(bounds),
        "lossless": all(it["lossless"] for it in each_page),
        "bytes": pages.size,
        "bpp": 8 * pages.size / sum(it["width"] * it["height"] for it in each_page),
        "pages": len(pages),
        "each_page": each_page,
    }


def _page_facts(pages: CodedPages, number: int) -> dict[str, Any]:
    contents = container.read(pages.span(number), max_pixels=None)
    header, metadata = contents.header, contents.metadata
    return {
        "version": header.version,
        "method": header.method,
        "width": header.width,
        "height": header.height,
        "channels": header.channels,
        "rgb": header.meaning.rgb,
        "alpha": header.alpha is not None,
        "dtype": header.colour.dtype,
        "range": _range(header, whole=True),
        "ordinary_range": _range(header, whole=False),
        "max_error": _error_bound(header),
        "rel_error": header.bound.error if header.bound and header.bound.is_relative else None,
        "lossless": header.is_lossless,
        "nodata": _for_json(header),
        "mask": header.masked,
        "palette": len(metadata.palette) if metadata.palette else None,
        "preview": _preview_facts(contents),
        "grain": contents.grain is not None,
        "tiles": header.tile_count,
        "bytes": pages.page_size(number),
        **describe(metadata),
    }


def _preview_facts(contents: container.Contents) -> dict[str, int] | None:
    if (preview := container.read_preview(contents)) is None:
        return None
    return {
        "width": preview.header.width,
        "height": preview.header.height,
        "bytes": len(contents.preview or b""),
    }


def read_maps(data: bytes, *, domain_plane: bool = False, max_pixels: int = MAX_PIXELS) -> np.ndarray:
    """The maps of an `.rfi` file, as a structured array with a row for each section.

    The map carries the square of side `domain_size` at (`domain_x`, `domain_y`) onto the square of side
    `size` at (`x`, `y`), and multiplies heights by `s`. `plane` is 0 for grey or luma, 1 and 2 for
    chroma, and else the number of a band. `domain_plane` adds a field of that name: the plane that the domain
    lies in, which for chroma may be an earlier one.

    Returns
    -------
    ndarray
        The fields are those above. The sections of a plane cover it.

    Examples
    --------
    >>> import rbfis_codec as rc
    >>> from skimage.data import camera
    >>> maps = rc.read_maps(rc.encode(camera()[64:128, 192:256]))
    >>> sum(side**2 for side in maps["size"].tolist())
    4096
    """
    decoder = TileDecoder(container.read(data, max_pixels), Workers())

    def table(tile: int, plane: int, trace: Trace) -> np.ndarray:
        maps = decoder.placed_maps(tile, plane, trace)
        if not domain_plane:
            return maps
        wider = np.empty(len(maps), [*MAP.descr, ("domain_plane", np.uint8)])
        wider[list(MAP.names or ())] = maps
        wider["domain_plane"] = np.where(trace.guides == OWN, plane, trace.guides)
        return wider

    by_tile = decoder.trace(table)
    return np.concatenate([maps for by_plane in zip(*by_tile, strict=True) for maps in by_plane])


def bit_budget(data: bytes, *, max_pixels: int = MAX_PIXELS) -> dict[str, float]:
    """The file's bits by purpose. They add up to its size.

    Returns
    -------
    dict
        Bits by a name such as "residual" or "container". A share of a range-coded stream may be a fraction.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import api
    >>> ramp = np.arange(4096, dtype=np.uint16).reshape(64, 64)
    >>> data = api.encode(ramp)
    >>> round(sum(api.bit_budget(data).values())) == 8 * len(data)
    True
    """
    contents = container.read(data, max_pixels)
    traced = TileDecoder(contents, Workers()).trace(lambda tile, plane, trace: trace.bits)
    budget: Counter[str] = Counter(dict.fromkeys([*traced[0][0], "residual"], 0))
    for tile, by_plane in zip(contents.tiles, traced, strict=True):
        for maps, bits in zip(tile.maps, by_plane, strict=False):
            # A stream is whole bytes, so its purposes share the few bits by which it differs from their sum.
            stretch = 8 * len(maps.payload) / (sum(bits.values()) or 1)
            budget.update({purpose: count * stretch for purpose, count in bits.items()})
        for (stream, _), body in tile.streams.items():
            budget[_PURPOSES[stream]] += 8 * len(body)
    bare = len(container.write(dataclasses.replace(contents, metadata=Metadata())))
    if described := len(container.write(contents)) - bare:
        budget["metadata"] = 8 * described
    if contents.preview is not None:
        budget["preview"] = 8 * container.preview_cost(contents.preview)
    if contents.grain:
        budget["grain"] = 8 * grain_cost(contents.grain)
    pages = CodedPages.of(data)
    if len(pages) > 1:
        budget["further pages"] = 8 * (pages.size - pages.page_size(0))
    budget["container"] = 8 * memoryview(data).nbytes - budget.total()
    return {purpose: float(count) for purpose, count in budget.items()}


def _range(header: Header, whole: bool) -> list[float]:
    """Of the valid samples, alpha apart. Outliers and undeclared fills count only towards the `whole` one."""
    layers = [header.colour, *header.bands, *([header.outliers] if whole and header.outliers else [])]
    ends = [end for layer in layers for end in (layer.low, layer.high)]
    if whole:
        ends += header.marker_values[are_valid(header.marker_values, header.nodata)].tolist()
    return [min(ends) + 0, max(ends)]  # adding 0 turns -0.0 into 0.0


def _error_bound(header: Header) -> float | None:
    """The most that a sample is off by, or None if the file makes no such promise."""
    if header.bound and header.bound.is_relative:
        largest_original = max(map(abs, _range(header, whole=True))) / (1 - header.bound.error)
        return header.bound.error * largest_original
    if header.bound:
        return header.bound.error
    return quantisation.widest_error_bound(header) if header.colour.bin else None


def _for_json(header: Header) -> float | str | None:
    """The no-data value. JSON has no numbers for NaN and the infinities."""
    if header.nodata is None:
        return None
    if not math.isfinite(header.nodata):
        return str(header.nodata)
    return header.nodata if header.colour.dtype == "float32" else int(header.nodata)
