"""The maps of a file that stores none: every root is one section, with s = 0 and a patch at height 0."""

import numpy as np

from rbfis_codec.constants import ROOT
from rbfis_codec.methods.plane import MAP, Reconstruction, Trace


def trace(shape: tuple[int, int]) -> Trace:
    height, width = shape
    ys, xs = np.mgrid[:height:ROOT, :width:ROOT].reshape(2, -1)
    maps = np.zeros(len(xs), MAP)
    for axis, corners in (("x", xs), ("y", ys)):
        maps[axis] = corners
        maps[f"domain_{axis}"] = corners - ROOT / 2
    maps["size"] = ROOT
    maps["domain_size"] = 2 * ROOT
    return Trace(
        Reconstruction(np.zeros(shape, np.int16), np.zeros(shape, np.uint8)),
        maps,
        bits=dict.fromkeys(("quadtree", "domains", "patches"), 0.0),
        apply=lambda plane, guides=(): np.zeros_like(plane),
    )
