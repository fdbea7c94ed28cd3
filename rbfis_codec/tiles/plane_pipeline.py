"""Coding the three planes of a colour tile side by side, when there are more threads than tiles.

A row of chroma's roots needs only the same row of its guides. So each plane gets a thread, and chroma follows
a little behind luma. A plane that waits gives up its turn, so no more threads compute than were asked for.
"""

import threading
from collections import defaultdict
from collections.abc import Callable

from rbfis_codec.workers import Result, Workers

_PATIENCE = 0.05  # seconds between looks at whether the work has been stopped

Plane = tuple[int, int]
"""The numbers of a tile, and of one of its planes."""


class PlanePipeline:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._turns = threading.Semaphore(workers.threads)
        self._progress = threading.Condition()
        self._finished_rows: dict[Plane, int] = defaultdict(int)

    def run(self, code: Callable[[Plane], Result], planes: list[Plane]) -> list[Result]:
        """Each plane must be listed after those that it waits for."""

        def code_in_turn(plane: Plane) -> Result:
            with self._turns:
                return code(plane)

        return self._workers.map(code_in_turn, planes, threads=len(planes))

    def announce(self, plane: Plane, rows: int) -> None:
        """Say that so many rows of a plane are finished."""
        with self._progress:
            self._finished_rows[plane] = rows
            self._progress.notify_all()

    def wait_for(self, plane: Plane, rows: int) -> None:
        """Return once so many rows of a plane are finished."""
        with self._progress:
            if self._finished_rows[plane] >= rows:
                return
        self._turns.release()
        try:
            with self._progress:
                while self._finished_rows[plane] < rows:
                    self._workers.tick(0)
                    self._progress.wait(_PATIENCE)
        finally:
            self._turns.acquire()
