"""When a tile can be finished, and when its planes are of no more use, while threads decode in order."""

import threading
from collections import Counter, defaultdict, deque
from collections.abc import Iterator


class Schedule:
    def __init__(self, tile_count: int, needs: dict[int, list[int]]) -> None:
        """`needs` has, for each tile that is to be finished, the tiles whose planes that takes."""
        self._needs = needs
        self._unstarted = tile_count
        self._lacking = Counter({tile: len(needed) for tile, needed in needs.items()})
        self._users: dict[int, set[int]] = defaultdict(set)  # of each tile's planes, until they are finished
        for tile, needed in needs.items():
            for other in needed:
                self._users[other].add(tile)
        self._ready: deque[int] = deque()
        self._lock = threading.Lock()

    def note_started(self) -> None:
        with self._lock:
            self._unstarted -= 1

    def note_solved(self, tile: int) -> None:
        with self._lock:
            for user in sorted(self._users[tile]):
                self._lacking[user] -= 1
                if not self._lacking[user]:
                    self._ready.append(user)

    def ready_tiles(self) -> Iterator[int]:
        """Those to finish now. Once all tiles are started, the `rest` is left for all threads to share."""
        while True:
            with self._lock:
                if not (self._ready and self._unstarted):
                    return
                tile = self._ready.popleft()
            yield tile

    def rest(self) -> list[int]:
        return list(self._ready)

    def note_finished(self, tile: int) -> list[int]:
        """Returns the tiles whose planes it was the last to use."""
        with self._lock:
            for other in self._needs[tile]:
                self._users[other].remove(tile)
            return [other for other in self._needs[tile] if not self._users[other]]
