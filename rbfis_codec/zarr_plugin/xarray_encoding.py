"""The `encoding` for xarray's `Dataset.to_zarr`, from bounds in each variable's own units.

xarray changes samples before a codec sees them: it packs them by `scale_factor` and `add_offset`, and writes
`_FillValue` for NaN. It also forgets a variable's own encoding once it is given another.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from rbfis_codec.arrays.options import TYPES, Options
from rbfis_codec.errors import RbfisError

_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_FILL_VALUES = ("_FillValue", "missing_value")


def zarr_encoding(
    dataset: Any,
    max_error: Mapping[Hashable, float] | None = None,
    *,
    rel_error: Mapping[Hashable, float] | None = None,
    stable: bool = True,
    zarr_format: int = 3,
) -> dict[Hashable, dict[str, Any]]:
    """The `encoding` with which `dataset.to_zarr` stores its numeric variables by the codec `rbfis`.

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

    Raises
    ------
    RbfisError
        If a bound is refused, or names no numeric data variable.
    """
    if zarr_format not in (2, 3):
        raise RbfisError(f"zarr_format must be 2 or 3, not {zarr_format!r}")
    if not hasattr(dataset, "data_vars"):
        raise RbfisError(f"expected an xarray Dataset, not {type(dataset).__name__}")
    numeric = {name: it for name, it in dataset.data_vars.items() if it.dtype.str[1:] in TYPES}
    absolute = _checked_bounds("max_error", max_error, numeric)
    relative = _checked_bounds("rel_error", rel_error, numeric)

    encoding = {}
    for name, variable in numeric.items():
        try:
            asked = Options(absolute.get(name, 0), stable=stable, rel_error=relative.get(name, 0))
            conventions, options = _plan(variable, asked)
        except RbfisError as error:
            raise RbfisError(f"{name}: {error}") from None
        encoding[name] = conventions | _codecs(options, zarr_format)
    return encoding


def _checked_bounds(
    option: str, bounds: Mapping[Hashable, float] | None, numeric: Mapping[Hashable, Any]
) -> Mapping[Hashable, float]:
    if not isinstance(bounds, Mapping | None):
        raise RbfisError(f"{option} must be a dict of bounds by the names of variables")
    for name in bounds or {}:
        if name not in numeric:
            raise RbfisError(f"{option} names {name!r}, which is not a numeric data variable of the dataset")
    return bounds or {}


def _plan(variable: Any, asked: Options) -> tuple[dict[str, Any], Options]:
    """What to keep of the variable's own encoding, and the codec's options for what xarray then writes."""
    kept = ("dtype", *_PACKING, *_FILL_VALUES)
    conventions = {key: variable.encoding[key] for key in kept if key in variable.encoding}
    if "missing_value" in conventions and conventions.get("_FillValue") is None:
        # Otherwise xarray adds a `_FillValue` of NaN, and then refuses to append since the two differ.
        conventions["_FillValue"] = np.ravel(conventions["missing_value"])[0]
    if not asked.is_lossy:
        return conventions, asked
    # Packing would add an error of its own, and move zero off the codec's grid. So would another type.
    is_packed = any(key in conventions for key in _PACKING)
    if is_packed or not _survives_cast(variable, np.dtype(conventions.get("dtype", variable.dtype))):
        conventions = {}

    # These are attributes if the dataset was opened with `mask_and_scale=False`.
    attributes = variable.attrs
    if "_Unsigned" in attributes or (asked.rel_error and attributes.get("add_offset", 0) != 0):
        raise RbfisError("its samples are still packed, so open the dataset with mask_and_scale=True")
    max_error = asked.max_error / abs(np.asarray(attributes.get("scale_factor", 1)).item())

    stored = np.dtype(conventions.get("dtype", variable.dtype))
    described = {**attributes, **conventions}
    given = [np.ravel(described[key]) for key in _FILL_VALUES if described.get(key) is not None]
    fill_values = {
        value for values in given for value in values.astype(stored).tolist() if np.isfinite(value)
    }
    if len(fill_values) > 1:
        raise RbfisError("it has several fill values, and the codec can keep only one")
    return conventions, Options(max_error, next(iter(fill_values), None), asked.stable, asked.rel_error)


def _survives_cast(variable: Any, stored: np.dtype) -> bool:
    """Whether the type that it was read from still holds every sample. It may have been computed on since."""
    if stored == variable.dtype:
        return True
    has_fill_value = any(variable.encoding.get(key) is not None for key in _FILL_VALUES)
    samples = variable.fillna(0) if has_fill_value or stored.kind == "f" else variable
    with np.errstate(all="ignore"):
        return bool((samples.astype(stored) == samples).all())


def _codecs(options: Options, zarr_format: int) -> dict[str, Any]:
    if zarr_format == 2:
        return {"compressors": [{"id": "rbfis", **options.configuration()}], "filters": None}
    serializer = {"name": "rbfis", "configuration": options.configuration()}
    return {"serializer": serializer, "compressors": None, "filters": None}
