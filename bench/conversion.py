"""The peak memory of `rbfis zarr` on a GeoTIFF that `rbfis encode` would need gigabytes for."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from bench.markdown import table
from bench.processes import USAGE_HEAD, usage
from bench.raster_data import terrain
from bench.suite import Suite
from rbfis_codec.workers import Workers
from rbfis_codec.zarr_plugin.conversion.stores import size_of

MAX_ERROR = 1
_ROWS = 256  # that are generated at once
_ZOOM = 4  # samples to one of the real terrain's


def _write_geotiff(path: Path, side: int) -> None:
    """The real terrain, mirrored and enlarged. It is in compressed strips, which suit chunks least."""
    import rasterio
    from rasterio.windows import Window

    enlarged = ndimage.zoom(terrain(), _ZOOM, np.int16, order=1)
    mirrored = np.vstack([enlarged, enlarged[::-1]])
    columns = np.pad(np.arange(mirrored.shape[1]), (0, side), "symmetric")[:side]
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(10, 0, 4e5, 0, -10, 52e5)}
    layout = {"width": side, "height": side, "count": 1, "dtype": "int16", "compress": "deflate"}
    with rasterio.open(path, "w", nodata=-32768, predictor=2, zlevel=1, **layout, **place) as raster:
        for top in range(0, side, _ROWS):
            rows = np.arange(top, min(top + _ROWS, side)) % len(mirrored)
            raster.write(mirrored[np.ix_(rows, columns)], 1, window=Window(0, top, side, len(rows)))


def geotiff_to_zarr(suite: Suite) -> Iterator[str]:
    side = round(math.sqrt(suite.megasamples * 1e6))
    threads = str(Workers(suite.jobs).threads)
    with tempfile.TemporaryDirectory() as scratch:
        source, store = Path(scratch, "dem.tif"), Path(scratch, "dem.zarr")
        _write_geotiff(source, side)
        options = ["--max-error", f"band_data={MAX_ERROR}", "--jobs", threads]
        used = usage("-m", "rbfis_codec", "zarr", source, "-o", store, *options)
        sizes = [f"{size_of(path) / 1e6:,.1f} MB" for path in (source, store)]
    yield "## A large GeoTIFF to Zarr"
    yield (
        f"{side:,} x {side:,} int16 heights, {2 * side**2 / 1e6:,.0f} MB, in Deflate strips, under a bound "
        f"of {MAX_ERROR} m.\nThe figures are of the whole command, which reads the store back."
    )
    yield table(["threads", *USAGE_HEAD, "GeoTIFF", "store"], [[threads, *used.cells(), *sizes]])
