"""`rbfis decode`."""

import dataclasses
from pathlib import Path
from typing import Any

import click

from rbfis_codec.cli import options, terminal
from rbfis_codec.cli.batch import Batch, Conversion, Made
from rbfis_codec.cli.files import InputFile, OutputFile
from rbfis_codec.folders import is_picture, is_rfi
from rbfis_codec.options.decoding import MAX_SCALE, DecodeOptions
from rbfis_codec.workers import Progress


def _region(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(map(int, text.split(",")))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not four whole numbers such as 100,50,640,480.") from None


@click.command("decode", short_help="Turn .rfi files back into pictures.")
@options.inputs_and_output
@click.option("--format", "kind", metavar="SUFFIX", help="Such as tif or npy.  [default: by OUT, else png]")
@options.page
@click.option("--region", callback=_region, metavar="X,Y,W,H", help="Only this part, in stored pixels.")
@click.option(
    "--scale", type=float, metavar="X", help=f"Give the picture at up to {MAX_SCALE} times its size."
)
@click.option("--width", type=int, metavar="N", help="The same, given as pixels across.")
@options.negated("--no-grain", "grain", "Leave out the made-up texture of a file that has grain.")
@options.negated("--no-preview", "preview", "Make even a small picture from the stored one.")
@click.option("--iterations", type=int, metavar="N", help="Stop after N passes of all maps.")
@click.option("--start", type=options.PATH, metavar="PICTURE", help="Iterate from this.  [default: mid-grey]")
@options.negated(
    "--no-smooth",
    "smooth",
    "Skip the post-filter and any grain. No effect on a lossless or error-bounded file.",
)
@click.option("--depth", type=int, metavar="8", help="Reduce samples of up to 16 bits to 8.")
@click.option("--background", metavar="COLOUR", help="Flatten alpha over this, such as white or #ff8000.")
@click.option(
    "-q", "--quality", type=click.IntRange(0, 100), metavar="N", help="Of JPEG or AVIF.  [default: 95 or 90]"
)
@options.batch
def command(kind: str | None, quality: int | None, **settings: Any) -> None:
    """Turn .rfi files back into pictures: photo.rfi becomes photo.png.

    IN is an .rfi file, a folder of them, or - for standard input. Several pages, and samples that PNG cannot
    hold, go to TIFF. What `encode --array` has written goes to .npy.
    """
    from rbfis_codec.api.arrays import npy_files
    from rbfis_codec.api.pages import decoding
    from rbfis_codec.container import CodedPages
    from rbfis_codec.pictures.write import check_takes_quality

    batch = Batch.out_of(settings)
    checked = options.checked(DecodeOptions, settings)
    forced = kind and "." + kind.lower().removeprefix(".")
    starts = [InputFile(settings["start"])] if settings["start"] is not None else []
    for start in starts:
        with terminal.concerning(start.name):
            checked = dataclasses.replace(checked, start=start.read_picture(checked.max_pixels).samples)

    def default_suffix(source: InputFile) -> str:
        if forced:
            return forced
        with source.open() as file:
            if npy_files.holds_an_array(file):
                return npy_files.SUFFIX
            return decoding.default_suffix(CodedPages(file), checked)

    def make(source: InputFile, target: OutputFile, threads: int, progress: Progress) -> Made:
        suffix = forced or Path(target.path).suffix or default_suffix(source)
        check_takes_quality(suffix, quality)
        own = dataclasses.replace(checked, threads=threads, progress=progress)
        with source.open() as file:
            if npy_files.holds_an_array(file):
                output, array = npy_files.decode_to_npy(file, suffix, own)
                extent = f"{array.dtype} of shape {array.shape}"
            else:
                output, layouts = decoding.decode_pages(CodedPages(file), suffix, own, quality)
                first = layouts[0]
                extent = f"{len(layouts):,} pages" if len(layouts) > 1 else f"{first.width} x {first.height}"
        return Made(output.blocks, output.size, f"{extent}, {output.size:,} bytes")

    conversion = Conversion(
        "decoding",
        ".rfi files",
        is_input=is_rfi,
        is_output=is_picture,
        is_other_format=is_rfi,
        suffix=default_suffix,
        make=make,
    )
    batch.run(conversion, also_read=starts)
