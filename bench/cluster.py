"""A large array through Zarr on a local Dask cluster, with one worker and with two."""

import math
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from bench.markdown import table
from bench.raster_data import terrain
from bench.suite import Suite

CHUNK, MAX_ERROR = 1024, 0.1
_ZOOM, _ROUGHNESS = 4, 0.2  # samples to one of the real terrain's; metres of noise


def _heights(block_info: dict) -> np.ndarray:
    """One chunk of endless float32 terrain: the real one, mirrored and enlarged, with seeded noise."""
    (top, bottom), (left, right) = block_info[None]["array-location"]
    corner, shape = (top / _ZOOM, left / _ZOOM), (bottom - top, right - left)
    smooth = ndimage.affine_transform(terrain(), [1 / _ZOOM] * 2, corner, shape, np.float32, 1, "mirror")
    return smooth + _ROUGHNESS * np.random.default_rng([top, left]).standard_normal(shape, np.float32)


def _peak_megabytes() -> float:
    """Of this process. Linux's other counter starts at the parent's peak."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _run(side: int, workers: int, store: Path) -> tuple[float, float, float, int]:
    """The seconds to write and to read, a worker's peak memory, and the bytes stored."""
    import dask.array
    import zarr
    from dask.distributed import Client, LocalCluster

    chunks = dask.array.core.normalize_chunks(CHUNK, (side, side))
    heights = dask.array.map_blocks(_heights, chunks=chunks, meta=np.empty((0, 0), np.float32))
    codec = {
        "name": "rbfis",
        "configuration": {"max_error": MAX_ERROR, "stable": False},
    }  # it is written once
    array = zarr.create_array(
        store, shape=heights.shape, chunks=(CHUNK, CHUNK), dtype="float32", serializer=codec, compressors=None
    )
    cluster = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        client.run(_warm_up)
        start = time.perf_counter()
        heights.store(array, lock=False)
        written = time.perf_counter()
        decoded = dask.array.from_array(array, chunks=chunks)
        error = abs(decoded.astype(float) - heights).max().compute()
        read = time.perf_counter()
        peak = max(client.run(_peak_megabytes).values())
    if not error <= MAX_ERROR:
        raise RuntimeError(f"a sample is off by {error}")
    return written - start, read - written, peak, array.nbytes_stored()


def _warm_up() -> None:
    from rbfis_codec.api.arrays import encode_chunk
    from rbfis_codec.arrays.options import ArrayOptions

    encode_chunk(terrain().astype(np.float32), ArrayOptions(MAX_ERROR, stable=False))


def through_dask(suite: Suite) -> Iterator[str]:
    side, runs = round(math.sqrt(suite.megasamples * 1e6)), {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as scratch:
            runs[workers] = _run(side, workers, Path(scratch))
    yield "## Zarr on Dask"
    yield (
        f"{side:,} x {side:,} float32 heights, {4 * side**2 / 1e6:,.0f} MB, in chunks of {CHUNK} x {CHUNK} "
        f"under a bound of {MAX_ERROR} m, without stability.\nA worker is a process with one thread. "
        "Times are elapsed, and include generating the heights;\nreading compares every sample with them."
    )
    rows = [
        [
            str(workers),
            *(f"{write:.1f} s", f"{runs[1][0] / write:.2f} x", f"{read:.1f} s", f"{runs[1][1] / read:.2f} x"),
            *(f"{peak:,.0f} MB", f"{stored / 1e6:,.1f} MB"),
        ]
        for workers, (write, read, peak, stored) in runs.items()
    ]
    yield table(["workers", "write", "speed-up", "read", "speed-up", "a worker's peak", "stored"], rows)
