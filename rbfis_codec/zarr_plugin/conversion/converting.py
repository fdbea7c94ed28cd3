"""The steps of a conversion: open, write a draft, read it back, and only then give it its name."""

import contextlib
import os
import uuid
import warnings
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import xarray
from xarray.conventions import decode_cf_variable

from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.atomic import folder_atomically
from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.notices import notice
from rbfis_codec.workers import Progress, Workers
from rbfis_codec.zarr_plugin import conventions
from rbfis_codec.zarr_plugin.conversion import chunking, measuring, scheduling, sources, stores
from rbfis_codec.zarr_plugin.xarray_encoding import CODEC_KEYS, check_name, numeric_variables, zarr_encoding

_PASSES = 2  # over the input: one to write, and one to compare
_LONGEST_DETAIL = 200  # characters of a library's own message


@dataclass(frozen=True)
class Converted:
    """One data variable."""

    name: str
    bound: ArrayOptions
    raw_bytes: int  # of its samples, in the type that the input stores
    stored_bytes: int
    error: float  # the largest that was measured; a share of the sample under a relative bound


def convert(
    source: Path,
    target: Path,
    bounds: Mapping[str, ArrayOptions],
    *,
    replace: bool = False,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[Converted]:
    """Write `source` as the store `target`, whole or not at all. Variables without a bound are lossless.

    A refusal that concerns the target or the scheduler is an OSError that names it.
    """
    status = source.stat()
    stores.check_target(target, source, replace)
    with _guarded(target, scheduler), sources.opened(source) as stored:
        if not stored.variables:
            raise RbfisError("it has no variables")
        for name, bound in bounds.items():
            check_name("--rel-error" if bound.rel_error else "--max-error", name, numeric_variables(stored))
        unpacked = [
            name for name, it in bounds.items() if it.is_lossy and _needs_unpacking(stored.variables[name])
        ]
        dataset = _unpack(_in_blocks(stored), unpacked)

        samples = sum(variable.size for variable in dataset.variables.values() if variable.chunks)
        tally = scheduling.Tally(_PASSES * samples, progress)
        if scheduler is None:
            running = scheduling.on_threads(Workers(threads).threads, tally)
        else:
            running = scheduling.on_scheduler(scheduler, tally)
        with folder_atomically(target, replace=replace, source=status) as draft, running as report:
            _write(dataset, bounds, draft, report)
            errors = _errors(scheduling.reporting(dataset, report), bounds, draft, unpacked)
            stores.check_target(target, source, replace)  # much time may have passed
            return [
                Converted(
                    name,
                    bounds.get(name, ArrayOptions()),
                    sources.raw_bytes(stored.variables[name]),
                    stores.size_of(draft / name),
                    errors[name],
                )
                for name in map(str, dataset.data_vars)
            ]


@contextlib.contextmanager
def _guarded(target: Path, scheduler: str | None) -> Iterator[None]:
    """Silence the libraries, and make a refusal of whatever they raise."""
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("default", RbfisWarning)
            yield
    except (RbfisError, MemoryError):
        raise
    except Exception as error:  # they raise every kind of exception on bad input
        if isinstance(error, OSError) and error.filename and error.filename in (os.fspath(target), scheduler):
            raise
        cause = error.__cause__ or error  # rasterio only points there
        detail = getattr(cause, "strerror", None) or str(cause) or type(cause).__name__
        raise RbfisError(f"it cannot be converted ({detail[:_LONGEST_DETAIL]})") from error


def _in_blocks(stored: xarray.Dataset) -> xarray.Dataset:
    """With numbers on Dask, and with encodings that hold for format 3 whatever the input was."""
    dataset = stored.copy()
    for name, variable in dataset.variables.items():
        for key in (*CODEC_KEYS, "chunk_key_encoding"):
            variable.encoding.pop(key, None)
        if "missing_value" in variable.attrs and "_FillValue" not in variable.attrs:
            variable.encoding["_FillValue"] = None  # xarray would add NaN as a second fill value
        if variable.dtype.kind not in "biufc":
            variable.encoding = {}  # it spells text as NetCDF needs it
            if variable.attrs.pop("_FillValue", None):  # xarray cannot write and read one for text
                notice(f"{name}: its _FillValue is left out")
        elif variable.ndim and variable.size and name not in dataset.xindexes:
            layout, block = chunking.plan(variable)
            variable.encoding |= {"shards": None} | layout
            sides = dict(zip(variable.dims, block, strict=True))
            variable.data = variable.chunk(sides, name=f"read-{uuid.uuid4().hex}").data
    return dataset


def _needs_unpacking(variable: xarray.Variable) -> bool:
    """Whether its stored samples are unfit for a bound."""
    has_several_fill_values = len(conventions.fill_values(variable.attrs, variable.dtype)) > 1
    return conventions.is_packed(variable.attrs) or has_several_fill_values


def _unpack(dataset: xarray.Dataset, names: list[str]) -> xarray.Dataset:
    """With these variables masked and unpacked."""
    unpacked = {}
    for name in names:
        variable = dataset.variables[name].copy(deep=False)
        variable.encoding.pop("_FillValue", None)
        unpacked[name] = decode_cf_variable(name, variable, decode_times=False, decode_timedelta=False)
    return dataset.assign(unpacked)


def _write(
    dataset: xarray.Dataset, bounds: Mapping[str, ArrayOptions], draft: Path, report: scheduling.Report
) -> None:
    encoding = zarr_encoding(
        dataset,
        {name: bound.max_error for name, bound in bounds.items()},
        rel_error={name: bound.rel_error for name, bound in bounds.items()},
    )
    reported = scheduling.reporting(dataset, report)
    reported.to_zarr(stores.Draft(draft), encoding=encoding, zarr_format=3, consolidated=True)


def _errors(
    dataset: xarray.Dataset, bounds: Mapping[str, ArrayOptions], draft: Path, unpacked: list[str]
) -> dict[Hashable, float]:
    """Of every variable, coordinates included. One that is past its bound is a refusal."""
    store: Any = stores.Draft(draft, read_only=True)
    back = xarray.open_dataset(
        store, engine="zarr", cache=False, concat_characters=False, **sources.AS_STORED
    )
    variables = dict(_unpack(back, unpacked).variables)
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "mM":  # Zarr's own types for times, which xarray writes as numbers
            variables[name] = decode_cf_variable(name, variables[name], decode_timedelta=True)
    asked = {name: bounds.get(str(name), ArrayOptions()) for name in dataset.variables}
    lazy = [
        measuring.largest_error(dataset.variables[name], variables[name], bool(bound.rel_error))
        for name, bound in asked.items()
    ]
    errors = dict(zip(asked, map(float, dask.compute(*lazy)), strict=True))
    for name, bound in asked.items():
        if not errors[name] <= (bound.rel_error or bound.max_error):
            raise RbfisError(
                f"{name} was read back with an error of {errors[name]:g}, so no store is written"
            )
    return errors
