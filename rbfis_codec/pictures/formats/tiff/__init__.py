"""TIFF and GeoTIFF. tifffile codes the stored samples, and their meaning is worked out here from the tags."""

from rbfis_codec.pictures.formats.tiff.pages import TiffPages, read
from rbfis_codec.pictures.formats.tiff.writing import PageWriter, write

__all__ = ["PageWriter", "TiffPages", "read", "write"]
