"""`rbfis fit`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbfis_codec.cli import options, terminal
from rbfis_codec.cli.files import InputFile, OutputFile, Writer
from rbfis_codec.cli.surface import choose_target
from rbfis_codec.errors import RbfisError

if TYPE_CHECKING:
    from rbfis_codec.surfaces import BilinearSurface, FitQuality, RecurrentCurve
    from rbfis_codec.surfaces.specs.table import Table


@click.command("fit", short_help="Fit a fractal interpolation surface or curve to samples.")
@click.argument("path", metavar="DATA", type=options.PATH)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="SPEC.toml",
    help="The spec to write, or - for standard output.",
)
@click.option(
    "--cell", type=click.IntRange(2), default=8, metavar="N", help="Steps between nodes.  [default: 8]"
)
@click.option(
    "--max-factor",
    type=click.FloatRange(0, 1, max_open=True),
    default=0.99,
    metavar="S",
    help="The limit on |s|.  [default: 0.99]",
)
@click.option("--no-search", is_flag=True, help="Keep the default sources, and fit only the factors.")
@options.together(options.columns, options.as_json, options.force)
@click.option("--quiet", is_flag=True, help="No summary.")
@options.max_pixels
def command(
    path: str,
    output: str | None,
    no_search: bool,
    columns: list[str],
    as_json: bool,
    force: bool,
    quiet: bool,
    max_pixels: int,
    **settings: Any,
) -> None:
    """Fit a surface to the heights in DATA, or a curve to a series, and write it as a spec.

    DATA is a picture, an .rfi file, an ESRI ASCII grid, or a .npy or CSV file. Without -o, the spec is named
    after it, unless --json asks for the report alone.
    """
    from rbfis_codec.cli.heights import using_heights
    from rbfis_codec.surfaces import checks, fit_quality

    source = InputFile(path)
    target = choose_target(path, Path(path), output, ".toml", as_json, needed=not as_json)
    writer = Writer([source], force)
    if target:
        writer.check(target)
        if not target.is_stdout and Path(target.path).suffix.lower() != ".toml":
            raise RbfisError(f"{target.name}: the name must end in .toml")
    limit = min(max_pixels, checks.MAX_SAMPLES)
    with terminal.concerning(source.name), using_heights(source, limit, columns) as table:
        fitted = _fit(table, search=not no_search, **settings)
        quality = fit_quality(fitted, table.values.T)
    files = _write(fitted, table, target, writer) if target else []
    if quality.rms > quality.linear_rms + checks.noise(fitted.data):
        terminal.say(f"{source.name}: plain interpolation is closer than the fit; try a lower --max-factor")
    samples, nodes = table.values.shape[::-1], fitted.data.shape
    if as_json:
        facts = {"file": path, "output": target and target.path, "beside": files, "samples": samples}
        terminal.show_json({**facts, "nodes": nodes, **dataclasses.asdict(quality)})
    elif target and not quiet:
        heading = (
            f"{', '.join([target.name, *files])}: {checks.by(nodes)} nodes for {checks.by(samples)} samples"
        )
        for line in [heading, *_summary(quality)]:
            terminal.show(line, err=target.is_stdout)


def _fit(table: "Table", **settings: Any) -> "BilinearSurface | RecurrentCurve":
    from rbfis_codec.surfaces import fit_curve, fit_surface

    x, y = (None if along is None else along[[0, -1]] for along in (table.x, table.y))
    if table.values.ndim == 1:
        return fit_curve(table.values, x=x, **settings)
    return fit_surface(table.values.T, x=x, y=y, **settings)


def _write(
    fitted: "BilinearSurface | RecurrentCurve", table: "Table", target: OutputFile, writer: Writer
) -> list[str]:
    """Write the spec, and return the paths of the files that go beside it."""
    from rbfis_codec.surfaces.specs.writing import fitted_spec

    with terminal.concerning(target.name):
        spec, files = fitted_spec(fitted, table, Path(target.path).stem)
        if files and target.is_stdout:
            raise RbfisError("a large or georeferenced fit needs files beside its spec; name one with -o")
    beside = {
        OutputFile(str(Path(target.path).with_name(name)), chosen=False): data for name, data in files.items()
    }
    for each in beside:
        writer.check(each)
    for each, data in [*beside.items(), (target, spec)]:
        writer.write(each, data)
    return [each.path for each in beside]


def _summary(quality: "FitQuality") -> list[str]:
    return [
        f"error    RMS {quality.rms:.4g}, at most {quality.max:.4g}",
        f"plain    RMS {quality.linear_rms:.4g}, by linear interpolation between the same nodes",
        f"collage  RMS {quality.collage_rms:.4g}, at most {quality.collage_max:.4g}",
        f"bound    {quality.collage_bound:.6g} by the collage theorem, as |s| <= {quality.contraction:.4g}",
    ]
