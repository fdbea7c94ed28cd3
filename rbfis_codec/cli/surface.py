"""`rbfis surface`."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbfis_codec.cli import naming, options, terminal
from rbfis_codec.cli.files import PIPE, InputFile, OutputFile, Writer
from rbfis_codec.errors import RbfisError
from rbfis_codec.folders import is_any_picture, is_rfi

if TYPE_CHECKING:
    from rbfis_codec.surfaces.drawing.rendering import Rendering
    from rbfis_codec.surfaces.specs.spec import Spec

EXAMPLES = ("recurrent", "curve", "from-curves", "hidden", "bilinear")
_PLOTS = (".png", ".jpg", ".jpeg", ".webp", ".svg", ".pdf")
_HEIGHTS = (".tif", ".tiff", ".npy", ".csv")
_HILLSHADES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".webp")
_MESH = ".obj"


def _size(context: click.Context, parameter: click.Parameter, text: str | None) -> list[int] | None:
    if text is not None and not re.fullmatch(r"[0-9]{1,12}(x[0-9]{1,12})?", text.lower()):
        raise click.BadParameter(f"{text!r} is not a size such as 2049 or 1025x513.")
    return None if text is None else [int(count) for count in text.lower().split("x")]


@click.command("surface", short_help="Build a fractal interpolation curve or surface.")
@click.argument("path", metavar="[SPEC.toml]", type=options.PATH, required=False)
@click.option("--example", type=click.Choice(EXAMPLES), help="Build a shipped example instead of a spec.")
@click.option("--print-spec", is_flag=True, help="Print the example as a spec to start from.")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="OUT",
    help="The file to write, or - for a PNG on standard output.",
)
@click.option("--height-map", is_flag=True, help="Make a PNG a 16-bit height map instead of a plot.")
@click.option("--hillshade", is_flag=True, help="Draw the surface from above, lit from the top left.")
@click.option("--hidden", is_flag=True, help="Take the hidden variable t in place of z.")
@click.option("--level", type=click.IntRange(0, 24), metavar="R", help="Passes of the iteration.")
@click.option(
    "--size",
    callback=_size,
    metavar="N[xM]",
    help="Samples along x and y, instead of a level. N alone keeps a terrain's proportions.",
)
@options.together(options.as_json, options.force)
@click.option("--quiet", is_flag=True, help="No summary.")
def command(
    path: str | None, example: str | None, print_spec: bool, output: str | None, force: bool, **given: Any
) -> None:
    """Build the curve or surface that SPEC.toml describes, and report its continuity and dimension.

    \b
    The suffix of OUT chooses what is written:
      .png .jpg .webp .svg .pdf   a shaded 3-D plot, or a line plot for a curve
      .png with --height-map      16-bit heights, from the least to the greatest
      .png .tif with --hillshade  a shaded map, a pixel for each sample
      .tif .npy .csv              the heights themselves, a row for each y
      .obj                        a triangle mesh

    Without -o, a PNG is named after the spec, unless --json asks for the report alone.
    """
    if (path is None) == (example is None):
        raise click.UsageError("give either a spec or --example NAME")
    if print_spec and not example:
        raise click.UsageError("--print-spec goes with --example NAME")
    if given["level"] is not None and given["size"]:
        raise click.UsageError("give --level or --size, not both")
    if given["height_map"] and given["hillshade"]:
        raise click.UsageError("give --height-map or --hillshade, not both")
    source = InputFile(path or "")
    if print_spec:
        return _print_spec(str(example), OutputFile(PIPE if output is None else _named(output)), force)
    needed = not given["as_json"] or given["height_map"] or given["hillshade"]
    target = choose_target(
        path, Path(example or source.path), output, ".png", given["as_json"], needed=needed
    )
    _build(source, example, target, force, **given)


def _named(output: str) -> str:
    if not output:
        raise click.UsageError("the name after -o is empty")
    return output


def choose_target(
    path: str | None, usual: Path, output: str | None, suffix: str, as_json: bool, *, needed: bool
) -> OutputFile | None:
    """The file that -o names, or else, if one is `needed`, `usual` with the `suffix`."""
    if output is None and not needed:
        return None
    if output is None and path == PIPE:
        target = OutputFile(PIPE)
    elif output is None or (_named(output) != PIPE and path != PIPE and Path(output).is_dir()):
        target = OutputFile(str(Path(output or usual.parent, usual.stem + suffix)), chosen=False)
    else:
        target = OutputFile(output)
    if target.is_stdout and as_json:
        raise click.UsageError("--json and the output cannot share standard output")
    return target


def _print_spec(example: str, target: OutputFile, force: bool) -> None:
    from rbfis_codec.surfaces.specs.spec import example_spec

    if not force:
        naming.check_suffix(target, lambda suffix: is_any_picture(suffix) or is_rfi(suffix))
    # Text may go to a terminal, which takes `force`.
    Writer([], force=True).write(target, example_spec(example))


def _build(
    source: InputFile,
    example: str | None,
    target: OutputFile | None,
    force: bool,
    *,
    height_map: bool,
    hillshade: bool,
    hidden: bool,
    level: int | None,
    size: list[int] | None,
    as_json: bool,
    quiet: bool,
) -> None:
    from rbfis_codec.surfaces.drawing import rendering
    from rbfis_codec.surfaces.specs.spec import example_spec, parse_spec

    name = example or source.name
    with terminal.concerning(name):
        spec = parse_spec(example_spec(example) if example else source.read_bytes(), Path(source.path).parent)
        shape = _shape(spec, level, size)
        if hidden and spec.kind != "hidden":
            raise RbfisError(f'--hidden needs a spec of kind "hidden", not "{spec.kind}"')
    writer = Writer([source, *(InputFile(str(file)) for file in spec.files)], force)
    if target:
        writer.check(target)
        with terminal.concerning(target.name):
            suffix = _suffix(target, height_map, hillshade, shape)
    with terminal.concerning(name):
        samples = rendering.render(spec.construction, shape, hidden)
        if spec.raster:
            samples = samples._replace(metadata=spec.raster.metadata_at(shape))
        facts = _facts(spec, samples, hidden) if as_json or not quiet else None
        continuity = spec.construction.continuity()
    if target:
        with terminal.concerning(target.name):
            if suffix == _MESH:
                content = rendering.mesh_bytes(samples, spec.north_up, spec.on_ground)
            elif hillshade:
                content = rendering.hillshade_bytes(samples, suffix)
            elif height_map or suffix in _HEIGHTS:
                content = rendering.height_map_bytes(samples, suffix)
            else:
                content = _plot(spec, samples, Path(name).name, suffix, hidden)
        writer.write(target, content)
    if continuity.continuous is False and (as_json or quiet):  # The summary says so itself.
        terminal.say(f"{name}: the surface tears: {continuity.reason}")
    if as_json:
        terminal.show_json({"output": target and target.path, **(facts or {})})
    elif facts and target:
        for line in _summary(target.name, facts):
            terminal.show(line, err=target.is_stdout)


def _shape(spec: "Spec", level: int | None, size: list[int] | None) -> tuple[int, ...]:
    from rbfis_codec.surfaces import checks
    from rbfis_codec.surfaces.constructions import scheme
    from rbfis_codec.surfaces.drawing import rendering

    if size:
        if len(size) == 1 and spec.is_terrain:
            size = rendering.in_proportion(spec.construction, size[0])
        return scheme.sample_shape(size if len(size) > 1 else size[0], len(spec.construction.nodes))
    if level is None:
        return spec.shape or rendering.usual_shape(spec.construction)
    shape = rendering.shape_at(spec.construction, level)
    checks.within_sample_limit(shape, "level")
    return shape


def _suffix(target: OutputFile, height_map: bool, hillshade: bool, shape: tuple[int, ...]) -> str:
    """The output's suffix, if such a file can hold the samples."""
    from rbfis_codec.surfaces.drawing.rendering import MAX_TEXT_SAMPLES

    suffix = ".png" if target.is_stdout and not Path(target.path).suffix else Path(target.path).suffix.lower()
    known: tuple[str, ...]
    if hillshade:
        subject, known = "the name of a hillshade", _HILLSHADES
    elif height_map:
        subject, known = "the name of a height map", (".png", *_HEIGHTS)
    else:
        subject, known = "the name", (*_PLOTS, *_HEIGHTS, _MESH)
    if suffix not in known:
        raise RbfisError(f"{subject} must end in one of {' '.join(known)}")
    if len(shape) == 1 and hillshade:
        raise RbfisError("a curve has no hillshade")
    if len(shape) == 1 and (suffix in (".tif", ".tiff") or (height_map and suffix == ".png")):
        raise RbfisError("a curve has no height map; use .npy or .csv for its values")
    if suffix in (".csv", _MESH) and math.prod(shape) > MAX_TEXT_SAMPLES:
        raise RbfisError(
            f"{math.prod(shape):,} samples are past the limit of {MAX_TEXT_SAMPLES:,} for {suffix}"
        )
    return suffix


def _plot(spec: "Spec", samples: "Rendering", name: str, suffix: str, hidden: bool) -> bytes:
    from rbfis_codec.analysis import drawing
    from rbfis_codec.surfaces import RecurrentCurve
    from rbfis_codec.surfaces.drawing import plots

    built, dimension = spec.construction, spec.construction.dimension()
    said = (
        f"about {spec.refinement.estimate:.2f}"
        if spec.refinement
        else _dimension(dimension.value, dimension.bounds)
    )
    figure = drawing.new_figure((8, 6), name, "the hidden variable t" if hidden else f"dimension {said}")
    if isinstance(built, RecurrentCurve):
        plots.draw_curve(figure, samples, built.nodes[0], built.evaluate(built.nodes[0]))
    else:
        plots.draw_surface(figure, samples, spec.north_up, "zt"[hidden])
    return drawing.figure_bytes(figure, suffix)


def _facts(spec: "Spec", samples: "Rendering", hidden: bool) -> dict[str, Any]:
    from rbfis_codec.surfaces.drawing.rendering import own_estimate

    continuity, dimension = spec.construction.continuity(), spec.construction.dimension()
    refined = spec.refinement
    own = None if refined else own_estimate(spec.construction, samples, hidden)
    tear = {"cells": continuity.cells, "level": continuity.level, "jump": continuity.jump}
    return {
        "kind": spec.kind,
        "samples": list(samples.heights.shape),
        "range": [float(samples.heights.min()), float(samples.heights.max())],
        "dimension": dimension.value,
        "bounds": dimension.bounds,
        "growth": dimension.growth,
        "dimension_reason": dimension.reason,
        "estimate": refined.estimate if refined else own and own.dimension,
        "target": refined and refined.target,
        "continuous": continuity.continuous,
        "continuity_reason": continuity.reason,
        "tear": tear if continuity.cells else None,
    }


def _dimension(value: float | None, bounds: tuple[float, float] | None) -> str:
    if value is not None:
        return f"{value:.4f}"
    return f"between {bounds[0]:.4f} and {bounds[1]:.4f}" if bounds else "unknown"


def _summary(name: str, facts: dict[str, Any]) -> list[str]:
    verdict = {True: "yes", False: "no", None: "undecided"}[facts["continuous"]]
    low, high = facts["range"]
    estimate = "none" if facts["estimate"] is None else f"{facts['estimate']:.4f}"
    return [
        f"{name}: {' x '.join(map(str, facts['samples']))} samples, heights {low:.7g} to {high:.7g}",
        f"continuous  {verdict}: {facts['continuity_reason']}",
        f"dimension   {_dimension(facts['dimension'], facts['bounds'])}: {facts['dimension_reason']}",
        f"estimate    {estimate}" + (f", for a target of {facts['target']:.4f}" if facts["target"] else ""),
    ]
