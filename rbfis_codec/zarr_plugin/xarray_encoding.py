"""The `encoding` for xarray's `Dataset.to_zarr`, from bounds in each variable's own units.

xarray forgets a variable's own encoding once it is given another, so all that still applies is repeated here.
"""

import difflib
import itertools
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np

from rbfis_codec.arrays.options import TYPES, ArrayOptions
from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import notice
from rbfis_codec.zarr_plugin import conventions

CODEC_KEYS = ("filters", "serializer", "compressors")
_MOST_NAMES = 10


def zarr_encoding(
    dataset: Any,
    max_error: Mapping[Hashable, float] | None = None,
    *,
    rel_error: Mapping[Hashable, float] | None = None,
    stable: bool = True,
    zarr_format: int = 3,
) -> dict[Hashable, dict[str, Any]]:
    """The `encoding` with which `dataset.to_zarr` stores its numeric variables by the codec `rbfis`.

    The rest of each variable's own encoding stays. A variable that xarray would pack or cast is read once,
    to see whether that still holds its samples.

    Parameters
    ----------
    dataset : xarray.Dataset
    max_error, rel_error
        Bounds by the names of data variables. `max_error` is in the variable's own units, after any
        `scale_factor`. The other variables and all coordinates stay lossless.
    stable
        False gives smaller chunks under `max_error`, for data that is written once.
    zarr_format
        The one that `to_zarr` is to write: 3 or 2.

    Returns
    -------
    dict
        The encoding of each variable, by its name.

    Raises
    ------
    RbfisError
        If a bound is refused, or names no numeric data variable.

    Examples
    --------
    >>> import numpy as np
    >>> import xarray
    >>> import rbfis_codec as rc
    >>> dataset = xarray.Dataset({"t2m": (("y", "x"), np.linspace(270, 290, 64).reshape(8, 8))})
    >>> encoding = rc.zarr_encoding(dataset, {"t2m": 0.05})
    >>> store = dataset.to_zarr("weather.zarr", encoding=encoding, consolidated=False)
    """
    if zarr_format not in (2, 3):
        raise RbfisError(f"zarr_format must be 2 or 3, not {zarr_format!r}")
    if not hasattr(dataset, "data_vars"):
        raise RbfisError(f"expected an xarray Dataset, not {type(dataset).__name__}")
    numeric = numeric_variables(dataset)
    absolute = _checked_bounds("max_error", max_error, numeric)
    relative = _checked_bounds("rel_error", rel_error, numeric)

    encoding = {}
    for name in dataset.variables:
        variable = dataset[name]
        try:
            if name in numeric:
                asked = ArrayOptions(absolute.get(name, 0), stable=stable, rel_error=relative.get(name, 0))
                encoding[name] = _through_the_codec(variable, asked, zarr_format)
            elif _is_numeric(variable):
                repaired = _repaired_coordinate(variable, zarr_format)
                if repaired is not None:
                    encoding[name] = repaired
        except RbfisError as error:
            raise RbfisError(f"{name}: {error}") from None
    return encoding


def numeric_variables(dataset: Any) -> list[Hashable]:
    """The names of those that go through the codec."""
    return [name for name, variable in dataset.data_vars.items() if _is_numeric(variable)]


def check_name(option: str, name: Hashable, numeric: Collection[Hashable]) -> None:
    """Refuse a bound on anything but the `numeric` variables."""
    if name in numeric:
        return
    refusal = f"{option} names {name!r}, which is not a numeric data variable"
    by_spelling = {str(known).casefold(): repr(known) for known in numeric}
    if nearest := difflib.get_close_matches(str(name).casefold(), by_spelling, n=1):
        raise RbfisError(f"{refusal}; did you mean {by_spelling[nearest[0]]}?")
    raise RbfisError(f"{refusal}; the dataset has {listed(numeric) or 'none'}")


def listed(names: Collection[Hashable]) -> str:
    """The first few, for a message."""
    shown = [repr(name) for name in names]
    if len(shown) > _MOST_NAMES:
        shown[_MOST_NAMES:] = [f"and {len(shown) - _MOST_NAMES:,} more"]
    return ", ".join(shown)


def _is_numeric(variable: Any) -> bool:
    return isinstance(variable.dtype, np.dtype) and variable.dtype.str[1:] in TYPES


def _checked_bounds(
    option: str, bounds: Mapping[Hashable, float] | None, numeric: Collection[Hashable]
) -> Mapping[Hashable, float]:
    if not isinstance(bounds, Mapping | None):
        raise RbfisError(f"{option} must be a dict of bounds by the names of variables")
    for name in bounds or {}:
        check_name(option, name, numeric)
    return bounds or {}


def _through_the_codec(variable: Any, asked: ArrayOptions, zarr_format: int) -> dict[str, Any]:
    kept = conventions.to_keep(variable, asked.is_lossy)
    configuration = conventions.in_stored_units(asked, variable, kept).configuration()
    codecs: dict[str, Any]
    if zarr_format == 3:
        codecs = {"serializer": {"name": "rbfis", "configuration": configuration}, "compressors": None}
    else:
        codecs = {"compressors": [{"id": "rbfis", **configuration}]}
    return _inherited(variable, kept, zarr_format) | codecs | {"filters": None}


def _repaired_coordinate(variable: Any, zarr_format: int) -> dict[str, Any] | None:
    """An encoding with Zarr's own codecs, or None if the coordinate's own encoding is lossless."""
    kept = conventions.to_keep(variable, is_lossy=False)
    is_kept = kept.keys() >= conventions.declared(variable).keys()
    codecs = [variable.encoding.get(key) for key in CODEC_KEYS]
    if is_kept and not variable.encoding.get("filters") and "rbfis" not in repr(codecs).lower():
        return None
    return _inherited(variable, kept, zarr_format)


def _inherited(variable: Any, kept: conventions.Conventions, zarr_format: int) -> dict[str, Any]:
    """What plain `to_zarr` would take of the variable's encoding, with `kept` conventions and no codecs."""
    from xarray.conventions import CF_RELATED_DATA

    keys = [*CF_RELATED_DATA, "write_empty_chunks", "chunk_key_encoding"]
    if zarr_format == 3 and (kept or not conventions.declared(variable)):
        keys.append("fill_value")  # it is a value of the stored type
    own = {key: variable.encoding[key] for key in keys if key in variable.encoding}
    return own | kept | _layout(variable, zarr_format)


def _layout(variable: Any, zarr_format: int) -> dict[str, Any]:
    """The chunks and the shards, as far as the variable can still be written in them."""
    chunks, shards = variable.encoding.get("chunks"), variable.encoding.get("shards")
    if shards is not None:
        if zarr_format == 3 and _can_be_written_in(shards, variable):
            return {"shards": shards} if chunks is None else {"chunks": chunks, "shards": shards}
        cause = (
            "its dimensions or its Dask chunks do not fit them" if zarr_format == 3 else "format 2 has none"
        )
        notice(f"{variable.name}: its shards are left out, since {cause}")
    return {"chunks": chunks} if chunks is not None and _can_be_written_in(chunks, variable) else {}


def _can_be_written_in(shape: Any, variable: Any) -> bool:
    """No two of Dask's chunks may share one of Zarr's."""
    if isinstance(shape, int):
        shape = (shape,) * variable.ndim
    if not isinstance(shape, tuple | list):  # such as "auto", which is for Zarr to settle
        return True
    if len(shape) != variable.ndim or not all(isinstance(side, int) and side > 0 for side in shape):
        return False
    along_axes = zip(shape, variable.chunks or (), strict=False)
    return all(edge % side == 0 for side, sizes in along_axes for edge in itertools.accumulate(sizes[:-1]))
