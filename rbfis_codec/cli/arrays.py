"""`rbfis encode --array`."""

import dataclasses

import click
from click.core import ParameterSource

from rbfis_codec.api.arrays import npy_files
from rbfis_codec.api.arrays.encoding import array_options, encode_array_with
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.cli.batch import Conversion, Made
from rbfis_codec.cli.files import InputFile, OutputFile
from rbfis_codec.cli.tally import against_input
from rbfis_codec.notices import gathered_notices
from rbfis_codec.options import checks
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.picture import Picture
from rbfis_codec.workers import Progress

_FOR_ARRAYS = {*checks.Options.names(), "lossless", "max_error", "rel_error", "stable", "nodata"}


def refuse_options_of_pictures() -> None:
    context = click.get_current_context()
    of_pictures = {"page", *EncodeOptions.names()} - _FOR_ARRAYS
    for parameter in context.command.params:
        is_given = context.get_parameter_source(str(parameter.name)) is ParameterSource.COMMANDLINE
        if is_given and parameter.name in of_pictures:
            raise click.UsageError(
                f"{max(parameter.opts, key=len)} is only for pictures; "
                "--array takes --max-error, --rel-error, --stable and --nodata"
            )


def for_arrays(conversion: Conversion, checked: EncodeOptions) -> Conversion:
    """The `conversion` of pictures, made into that of .npy files."""
    options = array_options(checked.max_error, checked.rel_error, checked.stable, checked.nodata)

    def make(source: InputFile, target: OutputFile, threads: int, progress: Progress) -> Made:
        call = dataclasses.replace(checked, threads=threads, progress=progress)
        with gathered_notices(checked.strict), source.open() as file:
            read = npy_files.read_npy(file, checked.max_pixels)
        data = encode_array_with(read.samples, options, call)
        comparison = against_input(len(data), source.size)
        return Made([data], len(data), f"{_summary(read, options, len(data))}, {comparison}")

    return dataclasses.replace(
        conversion, takes=".npy files", is_input=lambda suffix: suffix == npy_files.SUFFIX, make=make
    )


def _summary(read: Picture, options: ArrayOptions, size: int) -> str:
    array = read.samples
    if options.rel_error:
        closeness = f"error at most {100 * options.rel_error:.6g} %"
    elif options.max_error:
        closeness = f"error at most {options.max_error:g}"
    elif read.changes:
        closeness = f"lossless apart from {' and '.join(read.changes)}"
    else:
        closeness = "exact"
    ratio = f"ratio {array.nbytes / size:.1f}:1"
    return f"{array.dtype} of shape {array.shape}, {size:,} bytes, {ratio}, {closeness}"
