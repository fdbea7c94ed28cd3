"""The line that `rbfis encode` prints for a file."""

import math
from typing import Any

import numpy as np

from rbfis_codec import api
from rbfis_codec.api.fitting import SHRINKING
from rbfis_codec.cli.tally import against_input
from rbfis_codec.picture import Picture


class Summary:
    """Is shown each page as it is encoded, and keeps only its figures."""

    def __init__(self, max_pixels: int, has_quality: bool) -> None:
        self._max_pixels = max_pixels
        self._has_quality = has_quality  # and no other target
        self._pages = 0
        self._pixels = 0
        self._raw_bytes = 0
        self._lowest_psnr = math.inf
        self._changes: list[str] = []
        self._rounding = 0.0
        self._is_lossless = True
        self._lost_palette = False
        self._shrunk_sizes: set[str] = set()

    def add(self, picture: Picture, encoded: api.Encoded) -> None:
        facts = api.info(encoded.data)
        self._pages += 1
        self._pixels += facts["width"] * facts["height"]
        if SHRINKING in picture.changes:
            self._shrunk_sizes.add(f"{facts['width']} x {facts['height']}")
        self._rounding = max(self._rounding, picture.rounding)
        self._raw_bytes += picture.samples.nbytes
        self._lowest_psnr = min(self._lowest_psnr, encoded.psnr)
        self._is_lossless = self._is_lossless and facts["max_error"] == 0
        if math.isfinite(encoded.psnr):
            self._lost_palette = self._lost_palette or picture.indices is not None
        else:
            self._changes += _changes(picture, encoded.data, facts, self._max_pixels)

    def line(self, size: int, input_size: int) -> str:
        parts = [f"{self._pages:,} pages"] if self._pages > 1 else []
        if len(self._shrunk_sizes) > 1:
            parts.append("shrunk")
        elif self._shrunk_sizes:
            parts.append(f"shrunk to {min(self._shrunk_sizes)}")
        parts += [
            f"{size:,} bytes",
            f"{8 * size / self._pixels:.3f} bpp",
            f"ratio {self._raw_bytes / size:.1f}:1",
            self._closeness(),
        ]
        if self._is_lossless and self._has_quality:
            parts[-1] += " (this quality gave the lossless file)"
        if self._lost_palette:
            parts.append("without the palette")
        parts.append(against_input(size, input_size))
        if self._is_lossless and size > input_size:  # as is usual with a JPEG
            parts.append("so the original is the better archive")
        return ", ".join(parts)

    def _closeness(self) -> str:
        if math.isfinite(self._lowest_psnr):
            return f"{'lowest PSNR' if self._pages > 1 else 'PSNR'} {self._lowest_psnr:.2f} dB"
        changes = list(dict.fromkeys(self._changes))
        if self._rounding:
            changes.append(f"the rounding to float32, by up to {self._rounding:.2g}")
        return f"lossless apart from {' and '.join(changes)}" if changes else "exact"


def _changes(picture: Picture, data: bytes, facts: dict[str, Any], max_pixels: int) -> list[str]:
    """Of a file of infinite PSNR. It is exact only if it gives back all that the input held."""
    changes = list(picture.changes)
    if picture.indices is not None and not facts["palette"]:
        changes.append("the palette's indices")
    if not facts["lossless"]:  # PSNR counts neither alpha, outliers nor what cannot be seen
        decoded = api.decode(data, masked=False, max_pixels=max_pixels)
        before, after = np.atleast_3d(picture.samples, decoded)
        if facts["alpha"] and not np.array_equal(before[..., -1], after[..., -1], equal_nan=True):
            changes.append("alpha")
        elif not np.array_equal(before, after, equal_nan=True):
            changes.append(
                "the hidden samples" if facts["range"] == facts["ordinary_range"] else "the outliers"
            )
    return changes
