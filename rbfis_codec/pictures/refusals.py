"""Files that are not pictures which we read, known by how they start, and what to do with each."""

import re
import zlib

from rbfis_codec.container import SIGNATURE
from rbfis_codec.container.chunks import ENVELOPE_SIGNATURE, NOT_A_PICTURE

HEAD_BYTES = 4096
THROUGH_ZARR = "store it in chunks as Zarr, which `rbfis zarr` does for a GeoTIFF"
NETCDF_START = rb"CDF[\x01\x02\x05]"
HDF5_START = rb"\x89HDF\r\n|.{512}\x89HDF\r\n"

_ARRAYS = {  # the format's name, and a package that loads it
    NETCDF_START: ("NetCDF", "xarray"),
    HDF5_START: ("HDF5 or NetCDF-4", "h5py or xarray"),
    rb"\x0e\x03\x13\x01": ("HDF4", "pyhdf"),
    rb"GRIB...[\x01\x02]": ("GRIB", "xarray and cfgrib"),
    rb"SIMPLE  =": ("FITS", "astropy"),
    rb".{128}DICM": ("DICOM", "pydicom"),
    rb".{344}n[+i]1\0|....n[+i]2\0": ("NIfTI", "nibabel"),
}
_OTHERS = {
    rb"\Z": "the file is empty",
    re.escape(SIGNATURE): "this is an .rfi file already; decode it first",
    re.escape(ENVELOPE_SIGNATURE): NOT_A_PICTURE,
    rb"PK\x03\x04": "this is a zip or .npz archive, not a picture",
    rb"%PDF-": "this is a PDF document; export its pages as TIFF or PNG first",
    rb"\x76\x2f\x31\x01": "OpenEXR files are not supported; convert this one to TIFF",
}
_GZIP = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS  # as zlib is told of gzip's header


def refusal(head: bytes) -> str | None:
    """Why a file that starts with `head` is not read, if it is of a kind that we know."""
    if head.startswith(_GZIP):
        return _as_array(_unzipped(head)) or "this file is compressed with gzip; unpack it first"
    return _as_array(head) or next((why for start, why in _OTHERS.items() if re.match(start, head)), None)


def _as_array(head: bytes) -> str | None:
    for start, (name, package) in _ARRAYS.items():
        if re.match(start, head, re.DOTALL):
            command = "convert NetCDF with `rbfis zarr`, or " if start in (NETCDF_START, HDF5_START) else ""
            return (
                f"{name} files are not read as pictures; {command}load the array with {package}, "
                "and pass it to rbfis_codec.encode, save it as .npy, or store it as Zarr with the rbfis codec"
            )
    return None


def _unzipped(head: bytes) -> bytes:
    try:
        return zlib.decompressobj(_GZIP_WINDOW).decompress(head, HEAD_BYTES)
    except zlib.error:
        return b""
