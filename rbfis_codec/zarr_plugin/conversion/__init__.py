"""From NetCDF, GeoTIFF or Zarr to a Zarr store, chunk by chunk. Start at `converting.py`."""
