"""The CF conventions of an xarray variable: which of them to keep, and what they mean for the codec.

xarray changes samples before a codec sees them. It packs them by `scale_factor` and `add_offset`, writes
`_FillValue` for NaN, and casts them to the type that they were read from. It does so whether or not they
still fit, as they may not after arithmetic or after joining files.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import notice

Conventions = dict[str, Any]
Range = tuple[float | None, float | None]

SCALING = ("scale_factor", "add_offset")
FILL_VALUES = ("_FillValue", "missing_value")
KEYS = ("dtype", "_Unsigned", *SCALING, *FILL_VALUES)
_ROUNDINGS = 3  # unpacking two samples and subtracting them is off by less than this many epsilons


def declared(variable: Any) -> Conventions:
    return {key: variable.encoding[key] for key in KEYS if key in variable.encoding}


def is_packed(described: Mapping[str, Any]) -> bool:
    """By an encoding, or by the attributes of a variable that was opened with `mask_and_scale=False`."""
    return _scaling(described) != (1, 0) or "_Unsigned" in described


def to_keep(variable: Any, is_lossy: bool) -> Conventions:
    """Those with which xarray writes the samples as they are. Finding out may read the variable."""
    conventions = _writable(variable)
    must_stay_packed = is_packed(conventions) and _has_packed_range(variable, conventions)
    if is_lossy and is_packed(conventions) and not must_stay_packed:
        return {}  # packing makes a bound coarser, and moves zero off the codec's grid
    if _hold_every_sample(variable, conventions):
        return conventions
    if must_stay_packed:
        raise RbfisError(
            "its packing no longer holds its samples, and its valid range is in packed units; "
            "delete valid_range, valid_min and valid_max to store it unpacked"
        )
    if variable.dtype.kind == "f":
        return {}
    return {key: conventions[key] for key in FILL_VALUES if key in conventions}  # no NaN stands for them


def in_stored_units(asked: ArrayOptions, variable: Any, conventions: Conventions) -> ArrayOptions:
    """The options that keep `asked` when xarray writes the variable with these conventions."""
    if not asked.is_lossy:
        return asked
    described = {**variable.attrs, **conventions}
    scale, offset = _scaling(described)
    if "_Unsigned" in variable.attrs or (asked.rel_error and offset):
        raise RbfisError(
            "it stays packed, as its valid range is, and with an add_offset that rules out a relative bound"
            if is_packed(conventions)
            else "its samples are still packed, so open the dataset with mask_and_scale=True"
        )
    stored = _stored_type(variable, conventions)
    given = fill_values(described, stored)
    if len(given) > 1:
        raise RbfisError("it has several fill values, and the codec can keep only one")
    nodata = next(iter(given), None)
    options = replace(asked, nodata=nodata, valid_range=_range_to_hold(described, stored))
    if (scale, offset) == (1, 0):
        return options

    floats = [np.result_type(stored, np.float32), variable.dtype]
    floats += [np.asarray(described[key]).dtype for key in SCALING if key in described]
    precision = _ROUNDINGS * max(float(np.finfo(it).eps) for it in floats if it.kind == "f")
    if asked.rel_error:
        return replace(options, rel_error=max(asked.rel_error - precision, 0))
    rounding = precision * (_largest_packed(variable, described, stored) + abs(offset / scale))
    return replace(options, max_error=max(asked.max_error / abs(scale) - rounding, 0))


def _writable(variable: Any) -> Conventions:
    """The variable's own, less what xarray reads but cannot write."""
    conventions = declared(variable)
    stored = _stored_type(variable, conventions)
    if conventions.get("missing_value") is not None:
        missing = np.ravel(conventions["missing_value"])
        fill_value = conventions.get("_FillValue")
        first = missing[0] if fill_value is None or np.isnan(fill_value) else fill_value
        if not np.array_equal(missing, np.ravel(first), equal_nan=True):
            notice(f"{variable.name}: missing_value is left out, and _FillValue marks every missing sample")
            del conventions["missing_value"]
            conventions["_FillValue"] = first
        elif stored.kind == "f":
            # Otherwise xarray adds a `_FillValue` of NaN, and then refuses to append since the two differ.
            conventions["_FillValue"] = first
    if "_Unsigned" in conventions and all(conventions.get(key) is None for key in FILL_VALUES):
        # xarray writes this attribute only beside a fill value.
        kind = "u" if conventions.pop("_Unsigned") == "true" else "i"
        if stored.kind in "iu":
            conventions["dtype"] = np.dtype(f"{kind}{stored.itemsize}")
    return conventions


def _hold_every_sample(variable: Any, conventions: Conventions) -> bool:
    if not is_packed(conventions) and _stored_type(variable, conventions) == variable.dtype:
        return True
    if variable.dtype.kind != "f":  # its fill values are among its samples, and would come back as NaN
        conventions = {key: value for key, value in conventions.items() if key not in FILL_VALUES}
    samples = variable.data
    with warnings.catch_warnings(action="ignore"):  # of the very casts that are being tried
        if variable.chunks is None:
            return bool(_come_back(np.asarray(samples), conventions).all())
        return bool(samples.map_blocks(_come_back, conventions, dtype=bool).all())


def _come_back(samples: np.ndarray, conventions: Conventions) -> np.ndarray:
    """Which samples are the same after xarray has written and read them."""
    import xarray
    from xarray.conventions import decode_cf_variable, encode_cf_variable

    flat = samples.ravel()
    try:
        with np.errstate(all="ignore"):
            stored = encode_cf_variable(xarray.Variable("sample", flat, encoding=dict(conventions)))
    except (TypeError, ValueError, OverflowError):  # such as packing integers in place
        return np.zeros(samples.shape, bool)
    candidates = [decode_cf_variable("samples", stored).to_numpy()]
    if flat.dtype.kind == "f":
        # They may have been unpacked in their own precision, as rioxarray does.
        scale, offset = _scaling(conventions)
        stored.attrs = {key: value for key, value in stored.attrs.items() if key not in SCALING}
        packed = decode_cf_variable("samples", stored).to_numpy()
        candidates.append(packed.astype(flat.dtype) * scale + offset)
    is_same = [(back == flat) | (np.isnan(back) & np.isnan(flat)) for back in candidates]
    return np.any(is_same, axis=0).reshape(samples.shape)


def _stored_type(variable: Any, conventions: Conventions) -> np.dtype:
    return np.dtype(conventions.get("dtype", variable.dtype)).newbyteorder("=")


def _scaling(described: Mapping[str, Any]) -> tuple[float, float]:
    scale, offset = described.get("scale_factor", 1), described.get("add_offset", 0)
    return np.asarray(scale).item(), np.asarray(offset).item()


def fill_values(described: Mapping[str, Any], stored: np.dtype) -> set[float]:
    given = [np.ravel(described[key]) for key in FILL_VALUES if described.get(key) is not None]
    return {value for values in given for value in values[np.isfinite(values)].astype(stored).tolist()}


def _largest_packed(variable: Any, described: Mapping[str, Any], stored: np.dtype) -> float:
    """No valid sample is larger than this in packed units."""
    if stored.kind != "f" and stored.itemsize <= 2:  # the type's own limit is close enough
        return 2 ** (8 * stored.itemsize)
    scale, offset = _scaling(described)
    if is_packed(variable.attrs):
        packed = variable.where(~variable.isin(list(fill_values(described, stored))))
    else:
        packed = (variable - offset) / scale
    return float(abs(packed).where(np.isfinite(packed), 0).max()) if variable.size else 0


def _declared_range(attributes: Mapping[str, Any]) -> Range:
    """As netCDF4 reads it: `valid_range` goes before the other two, and what is no number is ignored."""

    def numbers(key: str, count: int) -> list[Any]:
        values = np.ravel(attributes.get(key, ()))
        if values.dtype.kind not in "iuf" or values.size != count:
            return [None] * count
        return [value if math.isfinite(value) else None for value in values.tolist()]

    low, high = numbers("valid_range", 2)
    if low is None and high is None:
        return numbers("valid_min", 1)[0], numbers("valid_max", 1)[0]
    return low, high


def _has_packed_range(variable: Any, conventions: Conventions) -> bool:
    limits = _declared_range(variable.attrs)
    return limits != (None, None) and _are_packed(limits, _stored_type(variable, conventions))


def _are_packed(limits: Range, stored: np.dtype) -> bool:
    """CF gives a valid range in packed units. Some files do not, which shows if the type cannot hold it."""
    if stored.kind not in "iu":
        return True
    size = 2 ** (8 * stored.itemsize)  # either sign may stand for the other
    return all(limit % 1 == 0 and -size // 2 <= limit < size for limit in limits if limit is not None)


def _range_to_hold(described: Mapping[str, Any], stored: np.dtype) -> Range | None:
    """The codec keeps samples in this range and leaves all others exact, so that no reader's mask changes."""
    low, high = _declared_range(described)
    scale, offset = _scaling(described)
    if not _are_packed((low, high), stored):
        low, high = (None if limit is None else (limit - offset) / scale for limit in (low, high))
        if scale < 0:
            low, high = high, low
    if "_Unsigned" in described and stored.kind in "iu":
        # The codec sees the other sign, and the two agree only in the lower half of the unsigned type.
        half = 2 ** (8 * stored.itemsize - 1)
        if described["_Unsigned"] == "true":
            low, high = (None if limit is None else limit % (2 * half) for limit in (low, high))
        low, high = max(low or 0, 0), _at_most(high, half - 1)
    elif stored.kind == "u" and described.get("_FillValue") is None:
        high = _at_most(high, np.iinfo(stored).max - 1)  # netCDF takes the largest value for a fill value
    if low is not None and high is not None and low > high:
        return low, low  # no sample can be valid, so none may move
    return None if low is None and high is None else (low, high)


def _at_most(limit: float | None, most: int) -> float:
    return most if limit is None else min(limit, most)
