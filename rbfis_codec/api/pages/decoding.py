"""From the pages of an `.rfi` file to a picture file."""

from dataclasses import replace
from typing import IO

from rbfis_codec import container, pictures
from rbfis_codec.api.decoding import decode_with
from rbfis_codec.api.pages.output import Output
from rbfis_codec.api.pages.runner import PageRunner
from rbfis_codec.api.views import output_channels, output_type, output_window
from rbfis_codec.container import CodedPages, Header
from rbfis_codec.notices import gathered_notices, notice
from rbfis_codec.options.decoding import DecodeOptions
from rbfis_codec.picture import Picture
from rbfis_codec.pictures.pages import Layout, check_total, naming_page
from rbfis_codec.pictures.write import check_format, holds_pages, write_tiff_pages
from rbfis_codec.tiles.windows import shape_of
from rbfis_codec.workers import Progress


def default_suffix(pages: CodedPages, options: DecodeOptions) -> str:
    """Of the most widely read format that holds all that is asked for."""
    if len(pages) > 1 and options.page is None:
        return ".tif"
    header = container.read(pages.span(options.page or 0), None).header
    return pictures.default_suffix(output_type(header, options), output_channels(header, options))


def decode_pages(
    pages: CodedPages, suffix: str, options: DecodeOptions, quality: int | None = None
) -> tuple[Output, list[Layout]]:
    """A file of the format that `suffix` names, and the pages that it has. `quality` is the file's."""
    has_others = len(pages) > 1 and options.page is None
    with gathered_notices(options.strict):
        if has_others and holds_pages(suffix):
            return _as_tiff(pages, options)
        data = pages.span(options.page or 0)
        header = container.read(data, None).header
        # The format is checked before the work.
        check_format(suffix, output_type(header, options), output_channels(header, options))
        if has_others:
            notice(f"only the first of {len(pages):,} pages is written; use .tif, or choose a page")
        picture = decode_with(data, replace(options, page=None))
        return Output.of(pictures.picture_bytes(picture, suffix, quality)), [_output_layout(header, options)]


def _as_tiff(pages: CodedPages, options: DecodeOptions) -> tuple[Output, list[Layout]]:
    touched, layouts = [], []
    for number in range(len(pages)):
        with naming_page(number, len(pages)):
            header = container.read(pages.span(number), None).header
            layouts.append(_output_layout(header, options))
        touched.append(_touched_layout(header, options))
    check_total(touched, options.max_pixels)
    check_total(layouts, options.max_pixels)
    runner = PageRunner(layouts, options.threads, options.progress)

    def decode(number: int, data: container.Span, threads: int, progress: Progress) -> Picture:
        return decode_with(data, replace(options, threads=threads, progress=progress))

    def write(file: IO[bytes]) -> None:
        write_tiff_pages(runner.run(pages.span, decode), layouts, file)
        runner.finish()

    return Output.written_by(write), layouts


def _output_layout(header: Header, options: DecodeOptions) -> Layout:
    height, width = shape_of(output_window(header, options))
    return Layout(width, height, output_channels(header, options).total, output_type(header, options))


def _touched_layout(header: Header, options: DecodeOptions) -> Layout:
    """The tiles that the region touches, which are decoded whole."""
    x, y, width, height = options.region or (0, 0, header.width, header.height)
    tiles = header.windows()
    rows = {(it.start, it.stop) for it, _ in tiles if it.start < y + height and y < it.stop}
    columns = {(it.start, it.stop) for _, it in tiles if it.start < x + width and x < it.stop}
    across, down = (sum(stop - start for start, stop in spans) for spans in (columns, rows))
    return Layout(across, down, header.channels, header.colour.dtype)
