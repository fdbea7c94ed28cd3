"""A fractal image codec built on recurrent bivariate fractal interpolation surfaces.

import rbfis_codec as rc

data = rc.encode(array, quality=80)
array = rc.decode(data)
"""

from typing import TYPE_CHECKING, Any

from rbfis_codec.errors import RbfisError, RbfisWarning

if TYPE_CHECKING:
    from rbfis_codec.api import (
        decode,
        decode_array,
        decode_file,
        encode,
        encode_array,
        encode_file,
        info,
        read_maps,
    )
    from rbfis_codec.zarr_plugin.xarray_encoding import zarr_encoding

__version__ = "1.1.0"

__all__ = [
    "RbfisError",
    "RbfisWarning",
    "decode",
    "decode_array",
    "decode_file",
    "encode",
    "encode_array",
    "encode_file",
    "info",
    "read_maps",
    "zarr_encoding",
]


def __getattr__(name: str) -> Any:
    # The functions load on first use, so that `rbfis --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "zarr_encoding":
        from rbfis_codec.zarr_plugin.xarray_encoding import zarr_encoding

        return zarr_encoding
    from rbfis_codec import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
