from tests.differential.writers import by_gdal, by_imagecodecs, by_imagemagick, by_pillow, by_tifffile

WRITERS = {
    "pillow": by_pillow.cases,
    "tifffile": by_tifffile.cases,
    "gdal": by_gdal.cases,
    "imagecodecs": by_imagecodecs.cases,
    "imagemagick": by_imagemagick.cases,
}
