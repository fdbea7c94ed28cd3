"""Opening the input lazily, with its samples and times as they are stored.

Nothing is decoded that could not be encoded again exactly.
"""

import contextlib
import mmap
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray
import zarr
from zarr.storage import LocalStore

from rbfis_codec.errors import RbfisError
from rbfis_codec.notices import notice
from rbfis_codec.pictures.read import TIFF_START
from rbfis_codec.pictures.refusals import HDF5_START, HEAD_BYTES, NETCDF_START
from rbfis_codec.zarr_plugin import conventions
from rbfis_codec.zarr_plugin.conversion import stores
from rbfis_codec.zarr_plugin.conversion.extra import require
from rbfis_codec.zarr_plugin.xarray_encoding import listed

AS_STORED: dict[str, Any] = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}
_LONE_ARRAY = "data"  # the name that a Zarr array gets if it is in no group
_DIMENSIONS = "_ARRAY_DIMENSIONS"  # the attribute that names them in format 2
_GDAL_CACHE = 32 << 20  # bytes; GDAL would take a twentieth of the machine's memory


def opened(path: Path) -> contextlib.AbstractContextManager[xarray.Dataset]:
    """By its content, whatever its name. An absolute path cannot be taken for a URL."""
    if path.is_dir():
        return _zarr(path.absolute())
    if path.exists() and not path.is_file():
        raise RbfisError("it is read more than once, so it has to be a file or a folder")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if re.match(TIFF_START, head):
        return _geotiff(path.absolute())
    if re.match(NETCDF_START, head) or re.match(HDF5_START, head, re.DOTALL):
        return _netcdf(path.absolute())
    raise RbfisError("this is not a NetCDF file, a GeoTIFF or a Zarr store" if head else "the file is empty")


def raw_bytes(variable: xarray.Variable) -> int:
    """Of its samples, in the type that the input stores."""
    if variable.dtype.kind == "f":  # a raster's integers may have been opened as floats
        return variable.size * np.dtype(variable.encoding.get("rasterio_dtype", variable.dtype)).itemsize
    return variable.nbytes


def _leave_out(groups: list[str], has_variables: bool) -> None:
    if groups and not has_variables:
        raise RbfisError(f"all its variables are in groups, which are not converted: {listed(groups)}")
    if groups:
        notice(f"its groups are left out: {listed(groups)}")


def _zarr(path: Path) -> xarray.Dataset:
    if not stores.has_metadata(path):
        raise RbfisError("this folder is not a Zarr store")
    store: Any = LocalStore(path, read_only=True)
    node = zarr.open(store, mode="r")
    if isinstance(node, zarr.Array):
        return xarray.Dataset({_LONE_ARRAY: _variable(_LONE_ARRAY, node)})
    group = zarr.open_group(store, mode="r", use_consolidated=False)  # which may be out of date
    arrays = dict(sorted(group.arrays()))
    _leave_out(sorted(group.group_keys()), bool(arrays))
    if all(len(_dimension_names(array)) == array.ndim for array in arrays.values()):
        return xarray.open_dataset(store, engine="zarr", consolidated=False, cache=False, **AS_STORED)
    variables = {name: _variable(name, array) for name, array in arrays.items()}
    return xarray.Dataset(variables, attrs=dict(group.attrs))


def _dimension_names(array: Any) -> list[str]:
    names = array.attrs.get(_DIMENSIONS) or getattr(array.metadata, "dimension_names", None) or ()
    return [name for name in names if name]


def _variable(name: str, array: zarr.Array) -> xarray.Variable:
    """An array that xarray does not open, since it is in no group or its dimensions have no names."""
    import dask.array
    from xarray.backends.zarr import FillValueCoder

    dimensions = _dimension_names(array)
    if len(dimensions) != array.ndim:
        dimensions = [f"{name}_{axis}" for axis in range(array.ndim)]
    attributes: dict[str, Any] = dict(array.attrs)
    if attributes.pop(_DIMENSIONS, None) and array.fill_value is not None:  # as xarray writes format 2
        attributes["_FillValue"] = array.fill_value
    elif array.dtype.kind == "f" and isinstance(attributes.get("_FillValue"), str):  # and format 3
        attributes["_FillValue"] = FillValueCoder.decode(attributes["_FillValue"], array.dtype)
    encoding = {"chunks": array.chunks, "shards": array.shards, "fill_value": array.fill_value}
    is_numeric = array.dtype.kind in "biufc"
    samples = dask.array.from_array(array, array.shards or array.chunks) if is_numeric else array[...]
    return xarray.Variable(dimensions, samples, attributes, encoding)


def _netcdf(path: Path) -> xarray.Dataset:
    require("netCDF4")
    import netCDF4

    with netCDF4.Dataset(path) as file:
        _leave_out(list(file.groups), bool(file.variables))
        if file.disk_format == "NETCDF3" and _is_cut_short(path, file):
            raise RbfisError("the file is cut short")
    return xarray.open_dataset(path, engine="netcdf4", cache=False, **AS_STORED)


def _is_cut_short(path: Path, file: Any) -> bool:
    """Past the end of a classic file the library reads zeros. Past the end of one in memory it fails."""
    import netCDF4

    if sum(it.size * it.dtype.itemsize for it in file.variables.values()) > path.stat().st_size:
        return True
    with path.open("rb") as stream:
        content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        in_memory = netCDF4.Dataset("in memory", memory=content)
    except OSError:  # it reads the header in blocks, of which the last can pass the end of a small file
        return False
    with in_memory:
        in_memory.set_auto_maskandscale(False)
        in_memory.set_auto_chartostring(False)
        try:
            for variable in in_memory.variables.values():
                if variable.size:
                    variable[(-1,) * variable.ndim]
        except (OSError, RuntimeError):
            return True
    return False


@contextlib.contextmanager
def _geotiff(path: Path) -> Iterator[xarray.Dataset]:
    require("rioxarray")
    import rasterio

    with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE):
        name = str(path)
        with rasterio.open(name, driver="GTiff") as raster:
            if raster.subdatasets:
                notice(f"only the first of {len(raster.subdatasets):,} pages is converted")
                name = f"GTIFF_DIR:1:{path}"
            _notice_what_rioxarray_omits(raster)
            needs_floats = _needs_floats(raster)
        settings: dict[str, Any] = AS_STORED | {"mask_and_scale": needs_floats}
        with xarray.open_dataset(name, engine="rasterio", cache=False, **settings) as dataset:
            for variable in dataset.data_vars.values():
                if needs_floats:
                    for key in conventions.KEYS:
                        variable.encoding.pop(key, None)
                elif not conventions.is_packed(variable.attrs):
                    for key in conventions.SCALING:  # a scale of 1 would have xarray read integers as floats
                        variable.attrs.pop(key, None)
            yield dataset


def _needs_floats(raster: Any) -> bool:
    """Whether the raster says what the attributes of one variable cannot."""
    from rasterio.enums import MaskFlags

    if raster.mask_flag_enums[0] == [MaskFlags.per_dataset]:
        notice("the samples under its validity mask become NaN")
        return True
    if len(set(zip(raster.scales, raster.offsets, strict=True))) > 1:
        notice("its bands differ in scale or offset, so they are stored unpacked, as floats")
        return True
    return False


def _notice_what_rioxarray_omits(raster: Any) -> None:
    from rasterio.enums import ColorInterp

    first, *others = (
        {key: value for key, value in raster.tags(band).items() if not key.startswith("STATISTICS_")}
        for band in raster.indexes
    )
    omitted = {
        "its overviews are": raster.overviews(1),
        "its colour table is": raster.colorinterp[0] == ColorInterp.palette,
        "its rational polynomial coefficients are": raster.rpcs,
        "the tags of its bands after the first are": any(tags and tags != first for tags in others),
    }
    for what, is_there in omitted.items():
        if is_there:
            notice(f"{what} left out")
    if ColorInterp.alpha in raster.colorinterp:
        notice("its alpha becomes an ordinary band, which masks nothing and has the others' bound")
