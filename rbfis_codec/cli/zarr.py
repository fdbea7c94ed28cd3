"""`rbfis zarr`."""

import contextlib
import logging
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rbfis_codec.cli import options, terminal
from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import gathered_notices

if TYPE_CHECKING:
    from rbfis_codec.arrays.options import ArrayOptions
    from rbfis_codec.zarr_plugin.conversion.converting import Converted

Bound = tuple[str, float]


class _NamedBound(click.ParamType):
    name = "bound"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Bound:
        name, _, number = value.rpartition("=")
        with contextlib.suppress(ValueError):
            if name:
                return name, float(number)
        self.fail(f"{value!r} is not a variable and its bound, such as t2m=0.05 or band_data=2.", param, ctx)


@click.command("zarr", short_help="Convert NetCDF, GeoTIFF or Zarr to a Zarr store, chunk by chunk.")
@click.argument("source", metavar="IN", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="OUT", help="The store.  [default: IN as .zarr]")
@click.option(
    "--max-error",
    type=_NamedBound(),
    multiple=True,
    metavar="NAME=E",
    help="No sample of this variable is off by more than E, in its own units. Repeatable.",
)
@click.option(
    "--rel-error",
    type=_NamedBound(),
    multiple=True,
    metavar="NAME=R",
    help="Likewise, by more than R times its own size.",
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Work on this running Dask scheduler, as tcp://HOST:PORT."
)
@options.jobs
@click.option("-f", "--force", is_flag=True, help="Replace a store that exists.")
@options.quiet
def command(
    source: str,
    output: str | None,
    max_error: tuple[Bound, ...],
    rel_error: tuple[Bound, ...],
    scheduler: str | None,
    jobs: int | None,
    force: bool,
    quiet: bool,
) -> None:
    """Convert IN to a Zarr store with the rbfis codec, and read it back to measure each variable's error.

    IN is a NetCDF file, a GeoTIFF or a Zarr store, of any size. A GeoTIFF's one variable is band_data.
    Variables without a bound are lossless.
    """
    from rbfis_codec.zarr_plugin.conversion.extra import require

    if "-" in (source, output):
        raise click.UsageError("zarr reads and writes files and folders, not pipes")
    if scheduler is not None and jobs:
        raise click.UsageError("--jobs is for this machine, and a --scheduler has its own workers")
    bounds = _bounds(max_error=max_error, rel_error=rel_error)
    require("zarr", "xarray", "dask.array")
    from rbfis_codec.zarr_plugin.conversion.converting import convert
    from rbfis_codec.zarr_plugin.conversion.stores import size_of

    logging.getLogger("asyncio").disabled = True  # it prints a traceback for each task that Ctrl-C abandons
    path = Path(source)
    target = path.parent / f"{path.stem}.zarr" if output is None else Path(output)
    bar = terminal.Bar(source, hidden=quiet)
    with terminal.concerning(source), gathered_notices(), bar, _termination_as_interrupt():
        variables = convert(
            path, target, bounds, replace=force, scheduler=scheduler, threads=jobs, progress=bar.draw
        )
    if not quiet:
        for variable in variables:
            terminal.show(_line(variable))
        terminal.show(f"{source} -> {target}: {size_of(target):,} bytes, from {size_of(path):,}")


def _bounds(**given: tuple[Bound, ...]) -> dict[str, "ArrayOptions"]:
    from rbfis_codec.arrays.options import ArrayOptions

    bounds = {}
    for option, pairs in given.items():
        for name, number in pairs:
            if name in bounds:
                raise click.UsageError(f"{name} has more than one bound")
            setting: dict[str, Any] = {option: number}
            try:
                bounds[name] = ArrayOptions(**setting)
            except RbfisError as error:
                flag = "--" + option.replace("_", "-")
                raise click.UsageError(f"{name}: {str(error).replace(option, flag)}") from None
    return bounds


@contextlib.contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A batch system ends a job by SIGTERM, which would leave a large draft behind."""
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def _line(variable: "Converted") -> str:
    bound = variable.bound
    if bound.rel_error:
        closeness = f"largest relative error {variable.error:.6g} (bound {bound.rel_error:g})"
    elif bound.max_error:
        closeness = f"largest error {variable.error:.6g} (bound {bound.max_error:g})"
    else:
        closeness = f"largest error {variable.error:g} (lossless)"
    ratio = variable.raw_bytes / variable.stored_bytes
    return f"{variable.name}: {variable.stored_bytes:,} bytes, ratio {ratio:.1f}:1, {closeness}"
