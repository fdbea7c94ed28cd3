"""`rbfis dimension`."""

import dataclasses
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbfis_codec.cli import options, terminal
from rbfis_codec.cli.files import InputFile, OutputFile, Writer

if TYPE_CHECKING:
    from rbfis_codec.surfaces import Estimate

METHODS = ("detrended", "strided", "oscillation", "box")


@click.command(
    "dimension", short_help="Estimate the box-counting dimension of a picture, a shape or a curve."
)
@click.argument("image", type=options.PATH)
@click.option(
    "--shape",
    type=click.Choice(["white", "black"]),
    help="Count the boxes that this colour occupies, in place of reading heights.",
)
@click.option(
    "-m", "--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True, help="The estimator."
)
@click.option(
    "--ratio",
    type=click.IntRange(2, 1024),
    default=2,
    metavar="A",
    help="Windows are A, A^2, ... steps wide.  [default: 2]",
)
@click.option(
    "--scales",
    type=click.IntRange(2, 24),
    metavar="N",
    help="How many widths to fit.  [default: 3, or all that suit a shape]",
)
@click.option(
    "--step",
    type=click.FloatRange(0),
    metavar="S",
    help="What the heights were rounded to; 0 if exact. For a shape, the least box.  [default: inferred]",
)
@options.together(options.columns, options.as_json)
@click.option("--plot", type=options.PATH, metavar="FILE", help="Draw the log-log fit and its local slopes.")
@options.together(options.force, options.max_pixels)
def command(
    image: str,
    columns: list[str],
    as_json: bool,
    plot: str | None,
    force: bool,
    max_pixels: int,
    **settings: Any,
) -> None:
    """Estimate the box-counting dimension of the graph of IMAGE: from 2 for a smooth surface to 3 for noise.

    IMAGE is a picture, an .rfi file, an ESRI ASCII grid, or a height map or curve in a .npy or CSV file.
    A curve lies between 1 and 2. For the output of `rbfis surface`, give the width of its domains in cells
    as --ratio.

    A black-and-white picture of a coastline or a Sierpinski triangle needs --shape, and lies between 0 and 2.
    """
    from rbfis_codec.cli.heights import read_table, using_heights
    from rbfis_codec.surfaces import estimate_dimension
    from rbfis_codec.surfaces.specs.data_files import shape_samples

    source, target = InputFile(image), None if plot is None else OutputFile(plot)
    writer = Writer([source], force)
    if target:
        from rbfis_codec.analysis import drawing
        from rbfis_codec.surfaces.drawing import plots

        writer.check(target)
        with terminal.concerning(target.path):
            drawing.check_suffix(Path(target.path).suffix)
    with terminal.concerning(source.name):
        if settings["shape"]:
            samples = shape_samples(read_table(source, max_pixels, columns), settings["shape"])
            estimate = estimate_dimension(samples, **settings)
        else:
            with using_heights(source, max_pixels, columns) as table:
                samples = table.values
                estimate = estimate_dimension(samples, **settings)
    if target:
        figure = drawing.new_figure((7, 4.5), Path(source.name).name, _verdict(estimate))
        plots.draw_fit(figure, estimate, samples.ndim)
        writer.write(target, drawing.figure_bytes(figure, Path(target.path).suffix))
    if as_json:
        return terminal.show_json(
            {"file": source.path, "samples": samples.shape[::-1], **dataclasses.asdict(estimate)}
        )
    for line in _summary(source.name, samples.shape[::-1], estimate):
        terminal.show(line)


def _verdict(estimate: "Estimate") -> str:
    clamp = f", clamped from {estimate.unclamped:.3f}" if estimate.clamped else ""
    return f"dimension about {estimate.dimension:.3f}{clamp}"


def _summary(name: str, shape: tuple[int, ...], estimate: "Estimate") -> list[str]:
    size, widths = " x ".join(map(str, shape)), ", ".join(map(str, estimate.windows))
    if estimate.shape:
        how = f"the {estimate.shape} shape, {size} samples, boxes of {widths} samples"
    else:
        how = f"{estimate.method}, {size} samples, windows of {widths} steps"
    lines = [f"{name}: dimension about {estimate.dimension:.3f} ({how})"]
    if estimate.step:
        lines.append(f"rounding  to steps of {estimate.step:.4g}")
    if estimate.unclamped is None:
        return [
            *lines,
            "fit       none: too little detail lies above the rounding, so the graph counts as smooth",
        ]
    clamp = f", clamped to {estimate.dimension:g}" if estimate.clamped else ""
    curved = "; the log-log plot is curved" if estimate.curved else ""
    local = zip(estimate.local_dimensions, itertools.pairwise(estimate.survey_windows), strict=True)
    return [
        *lines,
        f"fit       {estimate.unclamped:.3f}{clamp}; R^2 {estimate.r_squared:.4f}, "
        f"totals within {estimate.misfit:.1%} of the line",
        f"local     {', '.join(f'{value:.2f} ({narrow}-{wide})' for value, (narrow, wide) in local)}"
        + curved,
    ]
