"""A rate-distortion model: size and error at every step, from the spectrum of some of a picture's blocks.

It only has to get the shape of the curves about right, since `knob_search` corrects it with real encodes.
"""

import numpy as np

from rbfis_codec.encoder.source import Source

_BLOCK = 32  # pixels a side
_MOST_BLOCKS = 512  # of each plane
_MOST_BLOCKS_IN_ALL = 2048
_HISTOGRAM_EDGES = np.geomspace(1e-2, 1e6, 513)  # magnitudes of coefficients, in working samples
_MAGNITUDES = np.sqrt(_HISTOGRAM_EDGES[:-1] * _HISTOGRAM_EDGES[1:])

# Reverse water-filling, fitted to the coder.
_WATER_LINE = 0.32  # in steps
_BITS_PER_OCTAVE = 1.35  # that a coefficient costs above the water
_ERROR_WEIGHT = 1.3  # of the square of its part under water


class RdModel:
    def __init__(self, source: Source) -> None:
        header = source.header
        height = min(header.height, _BLOCK)
        width = min(header.width, _BLOCK)
        most_blocks = min(_MOST_BLOCKS, _MOST_BLOCKS_IN_ALL // header.planes)
        rows, columns = _spread_blocks((header.height, header.width), (height, width), most_blocks)

        counts = np.zeros(len(_MAGNITUDES))
        for plane in range(header.planes):
            blocks = source.plane((rows, columns), header, plane).reshape(-1, height, width)
            spectra = _dct_matrix(height) @ blocks @ _dct_matrix(width).T
            spectra[:, 0, 0] = np.diff(spectra[:, 0, 0], prepend=0) / 2  # a coder predicts the means
            counts += np.histogram(np.abs(spectra) / source.step_ratio(plane), _HISTOGRAM_EDGES)[0]
        self._shares = counts / (columns.size * header.planes)  # of the coefficients, at each magnitude
        self._samples = header.height * header.width * header.planes
        self._planes_per_channel = 1 if header.bands else header.colours  # whose errors add up in it

    def size(self, steps: np.ndarray) -> np.ndarray:
        """The bytes of the maps."""
        bits = _BITS_PER_OCTAVE * np.log2(_MAGNITUDES / (_WATER_LINE * steps[:, None])).clip(0)
        return (bits * self._shares).sum(axis=1) * self._samples / 8

    def error(self, steps: np.ndarray) -> np.ndarray:
        """The mean squared error of a channel, in working samples."""
        lost = _ERROR_WEIGHT * np.minimum(_MAGNITUDES, _WATER_LINE * steps[:, None]) ** 2
        return (lost * self._shares).sum(axis=1) * self._planes_per_channel


def _spread_blocks(
    picture_shape: tuple[int, int], block_shape: tuple[int, int], most: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of blocks from all over the picture, set one below the other."""
    height, width = block_shape
    down = picture_shape[0] // height
    across = picture_shape[1] // width
    chosen = np.linspace(0, down * across - 1, min(down * across, most)).round().astype(int)
    tops = chosen // across * height
    lefts = chosen % across * width
    rows = tops[:, None] + np.arange(height)
    columns = lefts.repeat(height)[:, None] + np.arange(width)
    return rows.reshape(-1, 1), columns


def _dct_matrix(side: int) -> np.ndarray:
    """The orthonormal DCT-II, a row for each frequency."""
    basis = np.cos(np.pi / side * np.outer(np.arange(side), np.arange(side) + 0.5))
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)
