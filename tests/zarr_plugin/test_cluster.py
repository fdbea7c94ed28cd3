"""Two worker processes write an array, and programs that know nothing of this package read it."""

import os
import subprocess
import sys

import numpy as np
import xarray
from dask.distributed import Client, LocalCluster

from tests.zarr_plugin.arrays import field, largest_error

READER = """
import sys, numpy, zarr
assert "rbfis_codec" not in sys.modules
numpy.save(sys.argv[2], zarr.open(sys.argv[1], mode="r")["height"][:])
"""


def test_a_cluster_writes_what_zarr_and_xarray_read(tmp_path):
    heights, store = field((3, 100, 150)), tmp_path / "heights.zarr"
    heights[:, 20:50, 30:90] = np.nan
    dataset = xarray.Dataset({"height": (("time", "y", "x"), heights)}).chunk(time=2, y=40, x=40)
    codec = {"serializer": {"name": "rbfis", "configuration": {"max_error": 0.1}}, "compressors": None}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        assert len({os.getpid(), *client.run(os.getpid).values()}) == 3
        dataset.to_zarr(store, encoding={"height": codec}, consolidated=False)
        assert all(client.run(lambda: "rbfis_codec.api.arrays" in sys.modules).values())
        by_xarray = xarray.open_zarr(store, consolidated=False)["height"].to_numpy()

    subprocess.run([sys.executable, "-c", READER, store, tmp_path / "read.npy"], check=True)
    assert np.array_equal(np.load(tmp_path / "read.npy"), by_xarray, equal_nan=True)
    assert 0.05 < largest_error(heights, by_xarray) <= 0.1
