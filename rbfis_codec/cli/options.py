"""Options that several commands have."""

import csv
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar, get_args

import click

from rbfis_codec.errors import RbfisError
from rbfis_codec.metadata import MAX_PIXELS
from rbfis_codec.options.checks import Options
from rbfis_codec.options.encoding import HIGHEST_EFFORT, LOWEST_EFFORT, EncodeOptions, Method, Tune

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
Checked = TypeVar("Checked", bound=Options)

PATH = click.Path(readable=False)  # checked on use, so that one bad input does not stop the others
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}


class Amount(click.ParamType):
    """A positive count, such as 20000, 20k or 1.5MiB."""

    name = "amount"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        match = re.fullmatch(r"(\d{1,18}\.?\d*|\.\d+) ?([kmg]i?|)b?", str(value).strip().lower())
        amount = int(Decimal(match[1]) * _UNITS[match[2]]) if match else 0
        if amount < 1:
            self.fail(f"{value!r} is not an amount such as 20000, 20k or 1.5M.", param, ctx)
        return amount


def together(*decorators: Decorator) -> Decorator:
    """One decorator for several, which keep their order in the help."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


force = click.option("-f", "--force", is_flag=True, help="Let a default output name replace a file.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
recursive = click.option("-r", "--recursive", is_flag=True, help="Also take the subfolders of a folder.")
quiet = click.option("--quiet", is_flag=True, help="No summary and no progress bar.")
jobs = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="Threads to use.  [default: one a core, up to 12]",
)
max_pixels = click.option(
    "--max-pixels",
    type=Amount(),
    default=MAX_PIXELS,
    metavar="N",
    help="Refuse a larger picture.  [default: 2^28]",
)
method = click.option(
    "-m",
    "--method",
    type=click.Choice(get_args(Method)),
    default=EncodeOptions.method,
    help="hybrid is slower, and smaller at equal fidelity; paper is the method as published.  "
    f"[default: {EncodeOptions.method}]",
)
effort = click.option(
    "-e",
    "--effort",
    type=click.IntRange(LOWEST_EFFORT, HIGHEST_EFFORT),
    metavar="N",
    help=f"{LOWEST_EFFORT} (fastest) to {HIGHEST_EFFORT} (smallest).  [default: {EncodeOptions.effort}]",
)
grey = click.option("--grey", "--gray", "grey", is_flag=True, help="Convert colour to grey first.")
nodata = click.option("--nodata", type=float, metavar="V", help="Samples of this value are holes.")
page = click.option(
    "--page", type=click.IntRange(0), metavar="N", help="Only this page, counted from 0.  [default: all]"
)
inputs_and_output = together(
    click.argument("inputs", metavar="IN...", nargs=-1, required=True, type=PATH),
    click.option(
        "-o", "--output", type=PATH, metavar="OUT", help="A file, a folder, or - for standard output."
    ),
)
batch = together(
    recursive,
    click.option("--keep-times", is_flag=True, help="Give each output its input's modification time."),
    jobs,
    force,
    click.option("--skip-existing", is_flag=True, help="Pass over an input whose output exists."),
    click.option("--strict", is_flag=True, help="Refuse a file if anything would be left out or converted."),
    quiet,
    max_pixels,
)


def _columns(context: click.Context, option: click.Parameter, text: str | None) -> list[str]:
    names = [] if text is None else next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    if text is not None and not (1 <= len(names) <= 3 and all(names)):
        raise click.BadParameter(f"{text!r} is not one to three titles, such as time,height.")
    return names


columns = click.option(
    "--columns",
    callback=_columns,
    metavar="[X,[Y,]]HEIGHT",
    help="Of a CSV file, by title or by number from 1.",
)


def negated(flag: str, name: str, help: str) -> Decorator:
    """A flag that makes `name` False. click's own way, a `flag_value`, is always False in some releases."""
    return click.option(
        flag, name, is_flag=True, callback=lambda context, option, given: not given, help=help
    )


def checked(kind: type[Checked], options: dict[str, Any]) -> Checked:
    """The library's object for these options. A refusal names them as flags."""
    try:
        return kind.checked(options)
    except RbfisError as error:
        names = "|".join(options)
        flagged = re.sub(rf"\b({names})\b", lambda name: "--" + name[0].replace("_", "-"), str(error))
        raise click.UsageError(flagged) from None


def tune(default: str | None, shown: str) -> Callable[..., Any]:
    help = f"What to spend the bytes on.  [default: {shown}]"
    return click.option("--tune", type=click.Choice(get_args(Tune)), default=default, help=help)
