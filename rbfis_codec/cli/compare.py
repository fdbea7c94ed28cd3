"""`rbfis compare`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbfis_codec.cli import background, naming, options, terminal
from rbfis_codec.cli.files import PIPE, InputFile, OutputFile, Writer
from rbfis_codec.errors import RbfisError
from rbfis_codec.folders import is_any_picture, is_rfi

if TYPE_CHECKING:
    from rbfis_codec.analysis.inputs import Input

_OF_TWO_PICTURES = ("grey", "nodata", "ssimulacra2", "max_pixels")
_NOT_OF_TWO_PICTURES = ("bpp", "peers", "span", "plot", "csv", "method", "effort", "tune")


def _checked_list(option: click.Parameter, text: str) -> Any:
    """A list with commas, once the library has accepted it."""
    from rbfis_codec.analysis import choices

    if option.name == "peers":
        return list(choices.peers_of(text))
    if option.name == "method":
        return choices.methods_of(text)
    try:
        rates = choices.rates_of([float(word) for word in text.split(",")], "rates")
    except ValueError:
        raise RbfisError(
            f"{text!r} is not a list such as 0.25,0.5,1 of rates up to {choices.MOST_BPP}"
        ) from None
    if option.name == "span" and len(rates or ()) != 2:
        raise RbfisError(f"{text!r} is not two rates such as 0.125,1")
    return rates


def _list_option(*flags: str, metavar: str, help: str) -> Callable[..., Any]:
    def parse(context: click.Context, option: click.Parameter, text: str | None) -> Any:
        try:
            return None if text is None else _checked_list(option, text)
        except RbfisError as error:
            raise click.BadParameter(f"{error}.") from None

    return click.option(*flags, callback=parse, metavar=metavar, help=help)


@click.command("compare", short_help="Set rbfis beside other codecs, or measure two pictures.")
@click.argument("paths", metavar="IMAGE|FOLDER...", nargs=-1, required=True, type=options.PATH)
@_list_option("--bpp", metavar="X,Y,...", help="The rates to compare at.")
@_list_option(
    "--peers",
    metavar="A,B,...",
    help="Of jpeg, jpeg2000, webp, avif, jpegxl and no-domains.  [default: all but the last]",
)
@_list_option("-m", "--method", metavar="A,B,...", help="Of fractal, hybrid and paper.  [default: fractal]")
@_list_option("--span", metavar="X,Y", help="Take BD-rates over JPEG 2000's qualities between these rates.")
@options.as_json
@click.option(
    "--csv", type=options.PATH, metavar="FILE", help="Write a row for each picture, rate and codec."
)
@click.option("--plot", type=options.PATH, metavar="FILE", help="Draw the curves, and crops of one picture.")
@click.option(
    "--ssimulacra2/--no-ssimulacra2",
    default=None,
    help="Add this slow perceptual measure.  [default: if installed, for one picture up to a megapixel]",
)
@options.together(
    options.effort,
    options.tune("psnr", "psnr"),
    options.grey,
    options.nodata,
    options.recursive,
    options.jobs,
    options.force,
    options.max_pixels,
)
@click.pass_context
def command(context: click.Context, paths: Sequence[str], as_json: bool, **given: Any) -> None:
    """Set rbfis beside JPEG, JPEG 2000, WebP, AVIF and JPEG XL on IMAGE, at matched file sizes.

    A FOLDER, or three or more pictures, give each picture's BD-rates and their means.

    With exactly two pictures, measure how far the second is from the first. Either may be an .rfi file.
    """
    if paths.count(PIPE) > 1:
        raise click.UsageError("only one of the pictures can come from standard input")
    if len(paths) != 2 or any(map(_is_folder, paths)):
        return _against_peers(paths, as_json, **given)
    for option in context.command.params:
        is_given = context.get_parameter_source(str(option.name)) != click.core.ParameterSource.DEFAULT
        if is_given and option.name in _NOT_OF_TWO_PICTURES:
            raise click.UsageError(f"{option.opts[-1]} is for one picture or a folder, not for two")
    _two_pictures(paths, as_json, {name: given[name] for name in _OF_TWO_PICTURES})


def _is_folder(path: str) -> bool:
    return path != PIPE and Path(path).is_dir()


def _input(path: str) -> "Input | str":
    """The library takes a path as it is, but knows nothing of standard input."""
    from rbfis_codec.analysis.inputs import Input

    if path != PIPE:
        return path
    source = InputFile(path)
    with terminal.concerning(source.name):
        return Input(source.read_bytes(), source.name, source.path)


def _two_pictures(paths: Sequence[str], as_json: bool, settings: dict[str, Any]) -> None:
    from rbfis_codec.analysis import reports
    from rbfis_codec.analysis.closeness import measure

    bar = terminal.Bar("measuring", hidden=True)
    found = background.run_one(bar, lambda _: measure(*map(_input, paths), **settings))
    if as_json:
        terminal.show_json(found)
    else:
        terminal.show(reports.of_two(found))


def _against_peers(
    paths: Sequence[str],
    as_json: bool,
    plot: str | None,
    csv: str | None,
    recursive: bool,
    jobs: int | None,
    force: bool,
    **settings: Any,
) -> None:
    from rbfis_codec.analysis.comparison import compare
    from rbfis_codec.analysis.inputs import Input, gather

    is_one = len(paths) == 1 and not _is_folder(paths[0])
    inputs = [Input.of(_input(paths[0]))] if is_one else gather(map(_input, paths), recursive)
    writer = Writer([InputFile(str(each.file)) for each in inputs], force)
    plot_file, csv_file = (None if path is None else OutputFile(path) for path in (plot, csv))
    _check_outputs(writer, plot_file, csv_file, as_json, force)

    subject = inputs[0].name if is_one else f"{len(inputs):,} pictures"
    bar = terminal.Bar(f"comparing {subject}")
    pictures = inputs[0] if is_one else inputs
    found = background.run_one(
        bar, lambda progress: compare(pictures, threads=jobs, progress=progress, **settings)
    )

    # The files come first, because the reader of the table may leave early.
    table_is_shown = not (csv_file and csv_file.is_stdout)
    if csv_file:
        writer.write(csv_file, found.to_csv().encode())
    if plot_file:
        from rbfis_codec.analysis import drawing

        writer.write(plot_file, drawing.figure_bytes(found.plot(), Path(plot_file.path).suffix))
    if as_json:
        terminal.show_json(found.to_dict())
    elif table_is_shown:
        for line in str(found).split("\n"):
            terminal.show(line)
    if found.failed:
        raise SystemExit(1)


def _check_outputs(
    writer: Writer, plot: OutputFile | None, csv: OutputFile | None, as_json: bool, force: bool
) -> None:
    """Refuse them before the work, which may take hours."""
    if csv and csv.is_stdout and as_json:
        raise click.UsageError("--csv and --json cannot both go to standard output")
    if csv and plot and Path(csv.path).absolute() == Path(plot.path).absolute():
        raise click.UsageError("--csv and --plot name the same file")
    if csv:
        writer.check(csv)
        if not force:
            naming.check_suffix(csv, lambda suffix: is_any_picture(suffix) or is_rfi(suffix))
    if plot:
        from rbfis_codec.analysis import drawing

        writer.check(plot)
        with terminal.concerning(plot.path):
            drawing.check_suffix(Path(plot.path).suffix)
