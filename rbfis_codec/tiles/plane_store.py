"""The memory that tiles' planes are kept in.

Fresh pages cost more than a copy does. So it is one large array, which a system may give huge pages, and a
tile takes the room that another has given up before it takes any that is untouched.
"""

import math
import threading

import numpy as np

from rbfis_codec.methods.plane import Reconstruction


class PlaneStore:
    def __init__(self, plane_count: int, shapes: list[tuple[int, int]]) -> None:
        """`shapes` are those of the tiles."""
        self._plane_count = plane_count
        self._shapes = shapes
        self._rooms: Reconstruction | None = None  # [room, plane, sample]; a file without maps needs none
        self._free_rooms = list(reversed(range(len(shapes))))
        self._held: dict[int, tuple[int, list[Reconstruction]]] = {}  # by tile: its room, and its planes
        self._lock = threading.Lock()

    def reserve(self, tile: int) -> None:
        """Give a tile its planes, if it has none. They hold anything at first."""
        with self._lock:
            if self._rooms is None:
                largest = max(map(math.prod, self._shapes))
                self._rooms = Reconstruction.empty((len(self._shapes), self._plane_count, largest))
            if tile not in self._held:
                room = self._free_rooms.pop()
                attractors = _as_planes(self._rooms.attractor[room], self._shapes[tile])
                mode_info = _as_planes(self._rooms.mode_info[room], self._shapes[tile])
                self._held[tile] = room, list(map(Reconstruction, attractors, mode_info))

    def planes(self, tile: int) -> list[Reconstruction]:
        return self._held[tile][1]

    def release(self, tile: int) -> None:
        with self._lock:
            room, _ = self._held.pop(tile)
            self._free_rooms.append(room)


def _as_planes(room: np.ndarray, shape: tuple[int, int]) -> list[np.ndarray]:
    return [samples[: math.prod(shape)].reshape(shape) for samples in room]
