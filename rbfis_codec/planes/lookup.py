"""A kernel that turns 8-bit samples into a plane, several times quicker than NumPy's arithmetic does."""

import numpy as np

from rbfis_codec.kernels import Array, entry


@entry(
    Array(np.uint8, "height", "width", "channels", read_only=True),
    Array(np.float64, "channels", 256),
    Array(np.int16, "height", "width"),
)
def sum_looked_up(samples: np.ndarray, tables: np.ndarray, plane: np.ndarray) -> None:
    """Look each of one or three channels up in its own table, and round the sum."""
    height, width, channels = samples.shape
    for y in range(height):
        row = samples[y]
        for x in range(width):
            total = tables[0, row[x, 0]]
            if channels == 3:
                total = total + tables[1, row[x, 1]] + tables[2, row[x, 2]]
            plane[y, x] = np.int32(np.rint(total))
