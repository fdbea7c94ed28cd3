"""From the bytes of a file to a picture: whole or in part, directly, by iteration, or at another scale."""

import dataclasses
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from rbfis_codec import container
from rbfis_codec.api.paths import PathLike, coded_file
from rbfis_codec.api.views import output_channels, output_shape, output_type, output_window
from rbfis_codec.arrays.holes import is_nodata
from rbfis_codec.metadata import MAX_PIXELS, Metadata, check_size
from rbfis_codec.notices import gathered_notices, notice
from rbfis_codec.options.checks import switch
from rbfis_codec.options.decoding import DecodeKeywords, DecodeOptions
from rbfis_codec.pictures import Picture
from rbfis_codec.pictures.conversions import to_8_bits
from rbfis_codec.pictures.flattening import flattened
from rbfis_codec.pictures.reframing import reframed
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.tiles.iteration import every_pass
from rbfis_codec.tiles.pipeline import Passes, View, decode_samples, grain_painter
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.tiles.windows import shape_of
from rbfis_codec.workers import Workers


@DecodeOptions.in_signature
def decode(
    data: bytes | PathLike, *, masked: bool | None = None, **options: Unpack[DecodeKeywords]
) -> np.ndarray:
    """Decode an `.rfi` file, given as bytes or a path, to an array of the shape and type that was encoded.

    Parameters
    ----------
    masked
        True gives a masked array, in which NaN, the no-data value and all that a validity mask calls invalid
        are masked. False gives the bare samples. So does None, with a notice if that leaves out a mask.
    page
        Of a file with several, counted from 0. By default it is the first.
    region
        (x, y, width, height) in stored pixels: give only this crop, from only the tiles that it needs. At
        another scale it is the new pixels whose centres lie in the region.
    scale, width
        Give the picture at up to 8 times the stored size, or so that the whole of it is this many pixels
        across. A larger picture takes detail from the maps, and a smaller one is filtered down.
    preview
        False makes even a small picture from the stored one. Otherwise a file's preview serves for its own
        size and any smaller one, which is many times quicker but less exact.
    iterations, start
        Apply all maps at once this many times to `start`, an array of the stored size (by default
        mid-grey). Enough passes give what `smooth=False` gives, from any start.
    smooth
        False skips the post-filter and any grain, and gives the bare attractor. A file with a residual,
        such as one with an error bound, keeps its post-filter, and method `paper` has none.
    grain
        False leaves out the made-up texture of a file that was encoded with `grain=True`.
    depth
        8 scales uint16 samples to uint8.
    background
        A colour to lay a picture with alpha over, such as "white", "#ff8000" or (255, 128, 0).
    strict
        Refuse the file, instead of giving a notice, if anything would be left out.
    threads
        By default one for each core, up to 12. The samples do not depend on it.
    max_pixels
        A larger picture, stored or asked for, is refused. Of a region, the tiles that it needs count.
    progress
        Called in the calling thread with the fraction done. Raising from it stops the work.

    Returns
    -------
    ndarray
        Height x width, or height x width x channels. With `masked=True` it is a masked array.

    Raises
    ------
    RbfisError
        If the file is damaged, too new or too large, or an option is refused.

    Examples
    --------
    >>> import numpy as np
    >>> import rbfis_codec as rc
    >>> data = rc.encode(np.zeros((48, 64, 3), np.uint8))
    >>> rc.decode(data).shape
    (48, 64, 3)
    >>> rc.decode(data, region=(0, 0, 20, 10), scale=2).shape
    (20, 40, 3)
    """
    checked = DecodeOptions.checked(options, others=("masked",))
    is_masked = masked is not None and switch("masked", masked)
    with coded_file(data) as file:
        picture = decode_with(file, checked)
    if masked is None and picture.mask is not None and not picture.mask.all():
        with gathered_notices(checked.strict):
            notice("left out: the validity mask, which masked=True gives")
    return _as_masked_array(picture) if is_masked else picture.samples


def _as_masked_array(picture: Picture) -> np.ndarray:
    samples, nodata = picture.samples, picture.metadata.nodata
    missing = np.isnan(samples)
    if nodata is not None:
        missing |= is_nodata(samples, nodata)
    if picture.mask is not None:
        missing[~picture.mask] = True
    return np.ma.MaskedArray(samples, missing, fill_value=nodata)


@DecodeOptions.in_signature
def decode_picture(data: bytes | PathLike, **options: Unpack[DecodeKeywords]) -> Picture:
    """Like `decode`, with the metadata.

    Returns
    -------
    Picture
        Its `samples` are what `decode` gives. `mask` is True where a pixel is valid, or None if there is
        none.

    Examples
    --------
    >>> import numpy as np
    >>> import rbfis_codec as rc
    >>> data = rc.encode(np.array([[5, -99]], np.int16), lossless=True, nodata=-99)
    >>> picture = rc.decode_picture(data)
    >>> picture.samples.tolist(), picture.metadata.nodata
    ([[5, -99]], -99.0)
    """
    checked = DecodeOptions.checked(options)
    with coded_file(data) as file:
        return decode_with(file, checked)


def decode_with(data: container.Coded, options: DecodeOptions) -> Picture:
    """`decode_picture`, for options that have been checked."""
    if options.page:
        data = container.CodedPages.of(data).span(options.page)
    contents = container.read(data, None if options.region else options.max_pixels)
    is_reduced = output_type(contents.header, options) != contents.header.colour.dtype
    output_channels(contents.header, options)  # it refuses a background before the work
    with gathered_notices(options.strict):
        picture = _decode(contents, options)
        if options.background is not None:
            picture = flattened(picture, options.background)
        return to_8_bits(picture) if is_reduced else picture


def _decode(contents: container.Contents, options: DecodeOptions) -> Picture:
    header = contents.header
    view = View(output_shape(header, options), output_window(header, options))
    passes = Passes(options.iterations, options.start, options.smooth, options.grain)
    workers = Workers(options.threads, options.progress)
    height, width = shape_of(view.window)
    check_size(width, height, options.max_pixels, header.channels)
    if preview := _serving_preview(contents, view, options):
        samples, mask, _ = _decode_view(preview, view, passes, workers, options.max_pixels)
        indices = None
        if painter := grain_painter(contents, passes):
            painter.paint_resized(samples, view.window, view.shape, workers)
    else:
        samples, mask, indices = _decode_view(contents, view, passes, workers, options.max_pixels)
    workers.finish()
    metadata = _metadata_of(contents, view)
    if indices is None or options.iterations == 0:  # the palette does not describe these samples
        indices = None
        metadata = dataclasses.replace(metadata, palette=None, nodata_index=None)
    return Picture(samples, metadata, mask, indices, header.meaning.rgb, header.meaning.alpha)


def _serving_preview(
    contents: container.Contents, view: View, options: DecodeOptions
) -> container.Contents | None:
    """The file's preview, if the view is to be made from it. It is not even checked where it cannot be."""
    header = contents.header
    height, width = view.shape
    is_smaller = height < header.height or width < header.width
    if not (is_smaller and options.preview and options.smooth and options.iterations is None):
        return None
    preview = container.read_preview(contents)
    # A height that is worked out from the preview's own width may be rounded to one row more than it has.
    if preview is None or width > preview.header.width or height > preview.header.height + 1:
        return None
    own_header = dataclasses.replace(preview.header, lone_axis=header.lone_axis)
    return dataclasses.replace(preview, header=own_header, grain=None)


def _decode_view(
    contents: container.Contents, view: View, passes: Passes, workers: Workers, max_pixels: int
) -> Decoded:
    if view.shape == (contents.header.height, contents.header.width):
        return decode_samples(contents, view, passes, workers, max_pixels)
    from rbfis_codec.resizing.decoding import decode_resized  # SciPy takes long to load

    return decode_resized(contents, view, passes, workers, max_pixels)


def _metadata_of(contents: container.Contents, view: View) -> Metadata:
    stored = contents.header.height, contents.header.width
    height, width = shape_of(view.window)
    if stored == view.shape == (height, width):
        return contents.metadata
    down, across = stored[0] / view.shape[0], stored[1] / view.shape[1]  # stored pixels in a new one
    rows, columns = view.window
    covered = columns.start * across, rows.start * down, width * across, height * down
    return reframed(contents.metadata, covered, (width, height), is_cropped=view.shape != (height, width))


def iterates(data: bytes, start: Any = None, *, max_pixels: int = MAX_PIXELS) -> Iterator[np.ndarray]:
    """The picture after 0, 1, 2, ... passes of all maps, up to and including the attractor.

    Returns
    -------
    iterator of ndarray
        Each has the shape and type that `decode` gives. The first is `start`, by default mid-grey.

    Examples
    --------
    >>> import numpy as np
    >>> from rbfis_codec import api
    >>> ramp = np.arange(4096, dtype=np.uint16).reshape(64, 64)
    >>> data = api.encode(ramp)
    >>> *_, last = api.iterates(data)
    >>> np.array_equal(last, api.decode(data, smooth=False))
    True
    """
    yield from every_pass(TileDecoder(container.read(data, max_pixels), Workers()), start)
