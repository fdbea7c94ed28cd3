"""`rbfis explain`."""

import re
from pathlib import Path

import click

from rbfis_codec.cli import background, options, terminal
from rbfis_codec.cli.files import PIPE, InputFile, OutputFile, Writer
from rbfis_codec.workers import Progress


def _place(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if match := re.fullmatch(r"(\d{1,10}), *(\d{1,10})", text):
        return int(match[1]), int(match[2])
    raise click.BadParameter(f"{text!r} is not a pixel such as 200,150.")


@click.command("explain", short_help="Draw the maps of an .rfi file, or animate them.")
@click.argument("file", type=options.PATH)
@click.option(
    "-o", "--output", type=options.PATH, metavar="PICTURE", help="A .png, .svg or .pdf sheet, or a .gif."
)
@click.option("--at", callback=_place, metavar="X,Y", help="Show the maps around this pixel.")
@options.together(options.force, options.quiet, options.max_pixels)
def command(
    file: str, output: str | None, at: tuple[int, int] | None, force: bool, quiet: bool, max_pixels: int
) -> None:
    """Draw what an .rfi file holds: photo.rfi gives photo-maps.png.

    The sheet has the quadtree, the factors, some maps as arrows, the iteration from a blank start, and
    where the bits went. A .gif is the iteration as an animation.
    """
    source = InputFile(file)
    with terminal.concerning(source.name):
        data = source.read_first_page()
    if output is not None or file == PIPE:
        target = OutputFile(PIPE if output is None else output)
    else:
        target = OutputFile(str(Path(file).with_name(f"{Path(file).stem}-maps.png")), chosen=False)
    writer = Writer([source], force)
    writer.check(target)
    suffix = ".png" if target.is_stdout and not Path(target.path).suffix else Path(target.path).suffix.lower()

    def draw(progress: Progress) -> bytes:
        from rbfis_codec.analysis import animation, drawing, explanation, sheet

        with terminal.concerning(target.name):
            drawing.check_suffix(suffix, (*drawing.FIGURE_SUFFIXES, ".gif"))
        with terminal.concerning(source.name):
            found = explanation.take_apart(data, at, max_pixels=max_pixels, progress=progress)
        if suffix == ".gif":
            return animation.gif_bytes(found)
        return drawing.figure_bytes(sheet.sheet(found, Path(source.name).name), suffix)

    picture = background.run_one(terminal.Bar(f"explaining {source.name}", hidden=quiet), draw)
    to_stdout = target.is_stdout
    writer.write(target, picture)
    if not quiet:
        terminal.show(f"{target.name}: {len(picture):,} bytes", err=to_stdout)
