"""The post-filter: a small trained network, after the attractor, that hides the seams between sections."""

import numpy as np

from rbfis_codec.kernels.lanes import LANES
from rbfis_codec.methods.plane import Job, Reconstruction
from rbfis_codec.post_filter import weights
from rbfis_codec.post_filter.network import HALO, RING, STRIDE, run_filter

__all__ = ["HALO", "correction"]


def correction(decoded: Reconstruction, job: Job) -> np.ndarray:
    """int16[height, width]: what to add to the attractor. The window must start on a cell's corner."""
    network = weights.packed(job.method if job.luma is None else "chroma", job.version)
    height, width = decoded.attractor.shape
    cells = (width + 1) // 2 + HALO
    cells += -cells % STRIDE + LANES
    rings = np.zeros((len(network.pairs), RING, network.pairs.max(), cells), np.int32)
    result = np.empty((height, width), np.int16)
    run_filter(_inputs(decoded, job), job.step, network, rings, result, (0, height + HALO))
    return result


def _inputs(decoded: Reconstruction, job: Job) -> tuple[np.ndarray, ...]:
    """The attractor, the mode info, and luma, which only chroma's filter looks at."""
    planes = decoded.attractor, decoded.mode_info, (job.luma or decoded).attractor
    return tuple(map(np.ascontiguousarray, planes))
