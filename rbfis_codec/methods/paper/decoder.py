"""Decoding a plane of method `paper`."""

from collections.abc import Callable

import numpy as np

from rbfis_codec.coder.range_coder import start_reading
from rbfis_codec.constants import HIGHEST, LOWEST
from rbfis_codec.methods.paper.geometry import HEADER_BYTES, Geometry
from rbfis_codec.methods.paper.rifs import Depth, Rifs, list_depth
from rbfis_codec.methods.paper.syntax import code_rifs
from rbfis_codec.methods.plane import MAP, Job, Reconstruction, Trace


def decode_plane(payload: bytes, shape: tuple[int, int], job: Job) -> Reconstruction:
    """Read the maps and iterate them to their attractor."""
    rifs, _ = read_rifs(payload, shape, job.step)
    return _reconstruction(rifs, job)


def trace_plane(payload: bytes, shape: tuple[int, int], job: Job) -> Trace:
    """Like `decode_plane`, and also the maps themselves."""
    rifs, bits = read_rifs(payload, shape, job.step)
    reconstruction = _reconstruction(rifs, job)
    maps = np.concatenate([_map_rows(depth, rifs.geometry.ratio) for depth in rifs.depths])
    apply = rifs.apply if rifs.geometry.is_dyadic else _without_stalling(rifs, reconstruction.attractor)
    return Trace(reconstruction, maps, bits, lambda plane, guides=(): apply(plane))


def read_rifs(payload: bytes, shape: tuple[int, int], step: int) -> tuple[Rifs, dict[str, float]]:
    """The system that a payload stores, and its bits by purpose."""
    rifs = Rifs(shape, Geometry.from_header(payload))
    bits = code_rifs(start_reading(payload[HEADER_BYTES:]), rifs, step)
    bits["quadtree"] += 8 * HEADER_BYTES
    return rifs, bits


def _reconstruction(rifs: Rifs, job: Job) -> Reconstruction:
    attractor = rifs.attractor()
    job.tick(attractor.size)
    return Reconstruction(attractor, np.zeros(attractor.shape, np.uint8))


def _map_rows(depth: Depth, ratio: int) -> np.ndarray:
    maps = np.zeros(depth.nodes.size, MAP)
    return maps[: list_depth(depth.nodes, depth.size, ratio, maps)]


def _without_stalling(rifs: Rifs, attractor: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """`Rifs.apply`, with its rounding turned towards the attractor.

    Off a dyadic grid, samples can depend on each other in a cycle. Rounding to the nearest working sample
    then leaves several fixed points a few units apart, and the start would decide between them.
    """
    image = rifs.apply(attractor).astype(np.int32)

    def apply(plane: np.ndarray) -> np.ndarray:
        away = rifs.apply(plane) - image
        return np.asarray((attractor + away - np.sign(away)).clip(LOWEST, HIGHEST), np.int16)

    return apply
