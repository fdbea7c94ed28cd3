"""A fractal image codec built on recurrent bivariate fractal interpolation surfaces.

import rbfis_codec as rc

data = rc.encode(array, quality=80)
array = rc.decode(data)
"""

import importlib
from typing import TYPE_CHECKING, Any

from rbfis_codec.errors import RbfisError, RbfisWarning

if TYPE_CHECKING:
    from rbfis_codec.analysis.closeness import measure
    from rbfis_codec.analysis.comparison import compare
    from rbfis_codec.analysis.sheet import explain
    from rbfis_codec.api import (
        decode,
        decode_array,
        decode_file,
        decode_picture,
        encode,
        encode_array,
        encode_file,
        info,
        read_maps,
    )
    from rbfis_codec.zarr_plugin.xarray_encoding import zarr_encoding

__version__ = "1.2.0"

__all__ = [
    "RbfisError",
    "RbfisWarning",
    "compare",
    "decode",
    "decode_array",
    "decode_file",
    "decode_picture",
    "encode",
    "encode_array",
    "encode_file",
    "explain",
    "info",
    "measure",
    "read_maps",
    "zarr_encoding",
]

_OUTSIDE_API = {
    "compare": "analysis.comparison",
    "explain": "analysis.sheet",
    "measure": "analysis.closeness",
    "zarr_encoding": "zarr_plugin.xarray_encoding",
}


def __getattr__(name: str) -> Any:
    # The functions load on first use, so that `rbfis --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f"{__name__}.{_OUTSIDE_API.get(name, 'api')}")
    return getattr(module, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
