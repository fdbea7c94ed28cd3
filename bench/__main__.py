"""The command that runs the benchmarks."""

import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

from bench import (
    browser,
    builds,
    camera,
    cluster,
    compression,
    conversion,
    enlargement,
    everyday,
    grain,
    ladder,
    leaders,
    memory,
    rasters,
    release,
    speed,
    startup,
    surfaces,
)
from bench.suite import Suite, load_pictures
from rbfis_codec.analysis.drawing import check_suffix
from rbfis_codec.cli import options, terminal
from rbfis_codec.cli.group import run
from rbfis_codec.constants import METHODS
from rbfis_codec.workers import cores

PARTS = {
    "everyday": everyday.beside_jpeg,
    "camera": camera.large_photograph,
    "compression": compression.against_peers,
    "earnings": ladder.earnings,
    "visual": leaders.by_eye,
    "vtm": leaders.against_vtm,
    "lossless": compression.lossless,
    "scale": enlargement.doubled,
    "grain": grain.cost_and_detail,
    "efforts": ladder.efforts,
    "speed": speed.ratios,
    "builds": builds.side_by_side,
    "release": release.beside_another,
    "browser": browser.beside_native,
    "startup": startup.whole_processes,
    "memory": memory.memory,
    "rasters": rasters.against_peers,
    "dask": cluster.through_dask,
    "zarr": conversion.geotiff_to_zarr,
    "surfaces": surfaces.fits_and_times,
}


@click.command(context_settings={"show_default": True, "max_content_width": 100})
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "-p", "--part", "parts", multiple=True, type=click.Choice(PARTS), help="Only these; repeatable."
)
@click.option("-m", "--method", "methods", multiple=True, type=click.Choice(METHODS), help="Likewise.")
@click.option(
    "-e", "--effort", "efforts", multiple=True, type=click.IntRange(1, 9), help="For 'efforts' and 'vtm'."
)
@click.option("--every", type=click.IntRange(1), default=1, help="Take every Nth picture.")
@click.option("--colour", is_flag=True, help="Measure in RGB, at twice the rates.")
@click.option("--each", is_flag=True, help="Add the compression of each picture.")
@click.option("--slow", is_flag=True, help="Add AVIF at speed 1, which takes seconds a file.")
@click.option("--plot", type=click.Path(dir_okay=False, path_type=Path), default="build/curves.png")
@click.option("--repeats", type=click.IntRange(1), default=3, help="A time is the least of this many.")
@click.option("--megapixels", type=click.FloatRange(0.01, 268), default=25.0, help="Of the large picture.")
@click.option(
    "--against",
    metavar="CHECKOUT",
    callback=lambda context, option, name: name and release.checkout_of(name),
    help="A folder or a git revision, for 'builds' and 'release'.",
)
@click.option("--megasamples", type=click.FloatRange(0.01), default=400.0, help="For 'dask' and 'zarr'.")
@click.option(
    "--photograph",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A large colour picture for 'camera', 'builds' and 'browser'.",
)
@options.jobs
def command(
    folder: Path,
    parts: tuple[str, ...],
    methods: tuple[str, ...],
    efforts: tuple[int, ...],
    every: int,
    colour: bool,
    plot: Path,
    **settings: Any,
) -> None:
    """Measure rbfis on the 8-bit pictures of FOLDER, and print the results as Markdown."""
    with terminal.concerning(str(plot)):
        check_suffix(plot.suffix)
    pictures = load_pictures(folder, every, colour)
    suite = Suite(pictures, colour, methods or METHODS, efforts, plot=plot, **settings)
    kind = "colour" if colour else "grey"
    libraries = ", ".join(f"{name} {version(name)}" for name in ("Numba", "NumPy", "Pillow"))
    click.echo(f"Pictures: {len(pictures)}, in {kind}. Machine: {_processor()}, {cores()} usable cores.")
    click.echo(f"Python {platform.python_version()}, {libraries}.")
    for part in parts or PARTS:
        for block in PARTS[part](suite):
            click.echo(f"\n{block}")


def _processor() -> str:
    described = Path("/proc/cpuinfo")
    for line in described.read_text().splitlines() if os.access(described, os.R_OK) else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


if __name__ == "__main__":
    try:
        sys.exit(run(command, "python -m bench"))
    except KeyboardInterrupt:
        sys.exit("interrupted")
