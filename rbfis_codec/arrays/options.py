"""The checked options for storing an array, and the types that can be stored."""

import contextlib
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from rbfis_codec.arrays.valid_range import ValidRange
from rbfis_codec.errors import RbfisError

TYPES = ("b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8")
_INSTEAD = {  # by the kind of a type that is not among those
    "c": "store the real and the imaginary part, such as numpy.stack([array.real, array.imag])",
    "f": "convert it to float64",
    "M": "store array.view('int64')",
    "m": "store array.view('int64')",
    "V": "store each field by itself",
}


@dataclass(frozen=True)
class ArrayOptions:
    max_error: float = 0
    nodata: float | None = None
    stable: bool = True
    rel_error: float = 0
    valid_range: ValidRange | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_error", _number("max_error", self.max_error or 0))
        if self.max_error < 0:
            raise RbfisError(f"max_error must be at least 0, not {self.max_error}")
        object.__setattr__(self, "rel_error", _number("rel_error", self.rel_error or 0))
        if not 0 <= self.rel_error < 1:
            raise RbfisError(f"rel_error must be at least 0 and under 1, not {self.rel_error}")
        if self.max_error and self.rel_error:
            raise RbfisError("give either max_error or rel_error, not both")
        if not isinstance(self.stable, bool | np.bool_):
            raise RbfisError(f"stable must be true or false, not {self.stable!r}")
        if self.nodata is not None:
            object.__setattr__(self, "nodata", _number("nodata", self.nodata))
        if self.valid_range is not None:
            object.__setattr__(self, "valid_range", _range(self.valid_range))

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        known = [field.name for field in fields(ArrayOptions)]
        if unknown := [name for name in given if name not in known]:
            raise RbfisError(f"the codec rbfis has the options {', '.join(known)}, not {unknown[0]!r}")
        return cls(**given)

    def configuration(self) -> dict[str, Any]:
        """For an array's JSON. It leaves out defaults, since a reader refuses a key that it does not know."""
        configuration: dict[str, Any] = {"max_error": self.max_error}
        if self.nodata is not None:
            configuration["nodata"] = self.nodata
        if not self.stable:
            configuration["stable"] = False
        if self.rel_error:
            configuration["rel_error"] = self.rel_error
        if self.valid_range and self.is_lossy:
            configuration["valid_range"] = list(self.valid_range)
        return configuration

    @property
    def is_lossy(self) -> bool:
        return bool(self.max_error or self.rel_error)

    def check(self, dtype: np.dtype) -> None:
        """Refuse a type that cannot be stored, or that cannot hold the no-data value."""
        check_type(dtype)
        if self.nodata is None:
            return
        with contextlib.suppress(OverflowError, FloatingPointError), np.errstate(over="raise"):
            if dtype.type(self.nodata) == self.nodata:  # a float is compared in the array's precision
                return
        raise RbfisError(f"nodata must be a value of {dtype.name}, not {self.nodata}")


def check_type(dtype: np.dtype) -> None:
    if dtype.str[1:] not in TYPES:
        advice = _INSTEAD.get(dtype.kind)
        refusal = f"the codec rbfis stores booleans, integers and floats of up to 64 bits, not {dtype.name}"
        raise RbfisError(f"{refusal}; {advice}" if advice else refusal)


def _range(given: Any) -> ValidRange | None:
    """An infinite end is an open one, which JSON holds as null."""
    ends = np.asarray(given, object)
    if ends.shape != (2,):
        raise RbfisError(f"valid_range must be the lowest and the highest valid value, not {given!r}")
    low = None if ends[0] in (None, -math.inf) else _number("the low end of valid_range", ends[0])
    high = None if ends[1] in (None, math.inf) else _number("the high end of valid_range", ends[1])
    if low is not None and high is not None and low > high:
        raise RbfisError(f"valid_range must have its low end first, not {low} and then {high}")
    return None if low is None and high is None else (low, high)


def _number(name: str, value: Any) -> float:
    """`value` as JSON holds it. An integer stays one, since a float has too few digits for int64."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    raise RbfisError(f"{name} must be a finite number, not {value!r}")
