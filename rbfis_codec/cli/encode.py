"""`rbfis encode`."""

import dataclasses
import re
from typing import Any

import click

from rbfis_codec.cli import options, terminal
from rbfis_codec.cli.batch import Batch, Conversion, Made
from rbfis_codec.cli.files import InputFile, OutputFile
from rbfis_codec.cli.long_help import HeadedCommand
from rbfis_codec.folders import RFI, is_any_picture, is_picture, is_rfi
from rbfis_codec.options.encoding import (
    DEFAULT_PREVIEW_SIDE,
    DEFAULT_QUALITY,
    HIGHEST_QUALITY,
    LOWEST_QUALITY,
    EncodeOptions,
)
from rbfis_codec.workers import Progress

_HEADINGS = {
    "Everyday options": "--output --quality --lossless --size --fit --force --help",
    "Other targets": "--bpp --psnr --max-error --rel-error --stable --alpha-error",
    "The picture": "--grey --strip --keep-invisible --page --grain --preview --no-preview",
    "Rasters and arrays": "--nodata --no-alpha --array",
    "The encoder": "--method --effort --tune --no-maps --verbose",
    "Many files, and scripts": (
        "--recursive --skip-existing --skip-larger --strict --keep-times --jobs --quiet --max-pixels"
    ),
    "Method paper": "--delta --psi --smallest --tolerance --epsilon",
}
_EXAMPLES = {
    "rbfis encode photo.jpg -q 85": "Write photo.rfi, which looks as good as a JPEG of quality 85.",
    "rbfis encode scans/ -o archive/ --lossless --strict": "Keep a folder exactly, or fail.",
    "rbfis encode dem.tif --max-error 0.5": "Keep every height of a GeoTIFF within 0.5, and its place.",
}


def _box(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,18})[xX](\d{1,18})", text)):
        raise click.BadParameter(f"{text!r} is not a width and a height such as 1600x1200.")
    return int(match[1]), int(match[2])


@click.command(
    "encode",
    cls=HeadedCommand,
    headings=_HEADINGS,
    examples=_EXAMPLES,
    short_help="Compress pictures to .rfi files.",
)
@options.inputs_and_output
@click.option(
    "-q",
    "--quality",
    type=float,
    metavar="N",
    help=f"{LOWEST_QUALITY} to {HIGHEST_QUALITY}, much like JPEG's.  [default: {DEFAULT_QUALITY}]",
)
@click.option("--lossless", is_flag=True, help="Keep every sample exactly.")
@click.option("--bpp", type=float, metavar="X", help="At most this many bits per pixel.")
@click.option("--size", type=options.Amount(), metavar="BYTES", help="At most this size, such as 20k.")
@click.option("--psnr", type=float, metavar="DB", help="At least this PSNR.")
@click.option("--max-error", type=float, metavar="E", help="No sample off by more than E; 0 is lossless.")
@click.option(
    "--alpha-error", type=float, metavar="E", help="No alpha sample off by more than E.  [default: 0]"
)
@click.option("--stable", is_flag=True, help="With --max-error: encoding the result again adds no error.")
@click.option("--rel-error", type=float, metavar="R", help="No sample off by more than R times its size.")
@click.option("--array", is_flag=True, help="Keep a .npy file's type and shape; lossless by default.")
@click.option("--fit", callback=_box, metavar="WxH", help="Shrink a larger picture to lie within this box.")
@click.option("--grain", is_flag=True, help="Bring back fine texture as made-up grain. Lowers the PSNR.")
@click.option(
    "--preview",
    type=int,
    metavar="N",
    help=f"Add a preview with this longer side.  [default: {DEFAULT_PREVIEW_SIDE}, where it is cheap]",
)
@click.option("--no-preview", is_flag=True, help="Add no preview.")
@options.method
@options.effort
@options.tune(None, "visual for pictures at a quality, else psnr")
@options.negated("--no-maps", "maps", "Use no domains, to see what they earn.")
@options.page
@options.grey
@options.nodata
@options.negated("--no-alpha", "alpha", "A second or fourth channel is data, not alpha.")
@click.option("--keep-invisible", is_flag=True, help="Code the colour under an alpha of 0 like any other.")
@click.option("--strip", is_flag=True, help="Leave out what describes the picture: EXIF, XMP, place, text.")
@click.option("--delta", type=int, metavar="N", help="The side of a section.")
@click.option("--psi", type=int, metavar="N", help="The side of a domain, a multiple of delta.")
@click.option("--smallest", type=int, metavar="N", help="The side of the smallest section.")
@click.option("--tolerance", type=float, metavar="X", help="The error at which a section splits.")
@click.option("--epsilon", type=float, metavar="X", help="The slack of the continuity conditions.")
@click.option(
    "--skip-larger", is_flag=True, help="Write nothing where it would be no smaller than the input."
)
@click.option("-v", "--verbose", is_flag=True, help="Say which choices the encoder makes, and why.")
@options.batch
def command(page: int | None, array: bool, verbose: bool, no_preview: bool, **settings: Any) -> None:
    """Compress pictures: photo.png becomes photo.rfi.

    IN is a picture, a folder of them, or - for standard input. Give at most one target: a quality,
    lossless, a size, a PSNR or an error bound.
    """
    from rbfis_codec.api.pages.encoding import encode_source
    from rbfis_codec.cli import arrays
    from rbfis_codec.cli.summary import Summary

    batch = Batch.out_of(settings)
    if verbose:
        terminal.show_reasons()
    if array:
        arrays.refuse_options_of_pictures()
    if no_preview:
        if settings["preview"] is not None:
            raise click.UsageError("give either --preview or --no-preview, not both")
        settings["preview"] = False
    checked = options.checked(EncodeOptions, settings)

    def make(source: InputFile, target: OutputFile, threads: int, progress: Progress) -> Made:
        summary = Summary(checked.max_pixels, checked.target.is_a_quality)
        own = dataclasses.replace(checked, threads=threads, progress=progress)
        output = encode_source(source.path_or_bytes, own, page, summary.add)
        return Made(output.blocks, output.size, summary.line(output.size, source.size))

    conversion = Conversion(
        "encoding",
        "pictures",
        is_input=is_picture,
        is_output=is_rfi,
        is_other_format=is_any_picture,
        suffix=lambda source: RFI,
        make=make,
    )
    batch.run(arrays.for_arrays(conversion, checked) if array else conversion)
