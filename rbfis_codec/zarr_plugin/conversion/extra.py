"""The libraries of the extra `xarray`, which may not be installed."""

import importlib

from rbfis_codec import installing
from rbfis_codec.errors import RbfisError


def require(*modules: str) -> None:
    for module in modules:
        try:
            importlib.import_module(module)
        except ImportError:
            raise RbfisError(
                f"converting to Zarr needs {module}, from an extra: {installing.command('xarray')}"
            ) from None
