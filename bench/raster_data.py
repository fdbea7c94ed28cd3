"""Real rasters of several kinds, from packages that ship them. The extra `bench` installs those."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.cbook import get_sample_data
from skimage import data as skimage_data


class Raster(NamedTuple):
    name: str
    samples: np.ndarray  # [height, width] or [band, height, width]


def terrain() -> np.ndarray:
    return get_sample_data("jacksboro_fault_dem.npz")["elevation"].astype(np.uint16)


def rasters() -> Iterator[Raster]:
    disparities = skimage_data.stereo_motorcycle()[2]
    yield Raster("terrain", terrain())
    yield Raster("disparities", np.where(np.isfinite(disparities), disparities, np.float32(np.nan)))
    yield Raster("satellite", _from_iris("toa_brightness_stereographic.nc", "data"))
    yield Raster("ocean model", _from_iris("NEMO/nemo_1m_20150101-20150201_grid-T.nc", "tos")[0])
    yield Raster("sea surface", _from_iris("ostia_monthly.nc", "surface_temperature"))
    yield Raster("climate", _from_iris("A1B_north_america.nc", "air_temperature"))
    yield Raster("atmosphere", _from_iris("hybrid_height.nc", "air_potential_temperature"))
    yield Raster("MRI", _mri())


def _from_iris(file: str, variable: str) -> np.ndarray:
    import iris_sample_data
    import netCDF4

    with netCDF4.Dataset(Path(iris_sample_data.path, file)) as dataset:
        return np.ma.filled(dataset[variable][:], np.nan)


def _mri() -> np.ndarray:
    import nibabel
    from nibabel.testing import data_path

    volumes = np.asarray(nibabel.load(Path(data_path, "example4d.nii.gz")).dataobj)
    return np.ascontiguousarray(volumes[..., 0].T, np.uint16)
