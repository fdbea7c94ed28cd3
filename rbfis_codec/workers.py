"""The threads of one call, with its progress and its cancellation."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[float], object]
"""Is told the fraction done. Raising from it stops the work."""

MOST_THREADS = 12  # unless more are asked for: each holds up to 40 MB, and 25 megapixels are to fit in 1 GB
_PATIENCE = 0.05  # seconds between reports while threads work


class _Stopped(Exception):
    """Unwinds a thread whose work is no longer wanted."""


class Workers:
    """Runs tasks side by side. No thread outlives `map`, so a process may fork between calls."""

    def __init__(self, threads: int | None = None, progress: Progress | None = None) -> None:
        self.threads = threads or min(cores(), MOST_THREADS)
        self._progress = progress
        self._caller = threading.get_ident()
        self._lock = threading.Lock()
        self._stopped = False
        self._fraction = self._goal = self._per_sample = 0.0

    def expect(self, samples: int, share: float = 1.0) -> None:
        """Let the ticks of the next `samples` fill `share` of what is left of the progress."""
        self._fraction = self._goal
        self._goal += (1 - self._goal) * share
        self._per_sample = (self._goal - self._fraction) / samples
        self._report()  # threads may be done before the caller next looks

    def tick(self, samples: float) -> None:
        """Count work done, from any thread. Raises once the work should stop."""
        if self._stopped:
            raise _Stopped
        with self._lock:
            self._fraction = min(self._fraction + samples * self._per_sample, self._goal)
        self._report()

    def progress_of_part(self, samples: int) -> Progress:
        """For a part of the work that reports its own fraction. When it is whole, it has ticked `samples`."""
        counted = 0.0

        def progress(fraction: float) -> None:
            nonlocal counted
            self.tick((fraction - counted) * samples)
            counted = fraction

        return progress

    def finish(self) -> None:
        if self._progress:
            self._progress(1.0)

    def free_threads(self) -> int:
        """How many a `map` from here may use. A task that runs beside others has only its own."""
        return self.threads if threading.get_ident() == self._caller else 1

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None
    ) -> list[Result]:
        """The results in the order of `items`. The first failure, or Ctrl-C, stops the other tasks."""
        waiting = deque(enumerate(items))
        count = min(threads or self.free_threads(), len(waiting))
        if count <= 1:
            return [task(item) for _, item in waiting]
        results: dict[int, Result] = {}
        failures: list[BaseException] = []

        def work() -> None:
            try:
                while not self._stopped:
                    with self._lock:
                        if not waiting:
                            return
                        number, item = waiting.popleft()
                    results[number] = task(item)
            except BaseException as failure:
                failures.append(failure)
                self._stopped = True

        # Plain threads, since an executor refuses all work once the main thread has ended.
        team = [threading.Thread(target=work, name="rbfis") for _ in range(count)]
        try:
            self._run(team, work)
        except BaseException:
            self._stopped = True
            raise
        finally:
            for thread in filter(threading.Thread.is_alive, team):
                thread.join()
        if failures:
            raise failures[0]
        return [results[number] for number in range(len(results))]

    def _run(self, threads: list[threading.Thread], work: Callable[[], None]) -> None:
        try:
            for thread in threads:
                thread.start()
        except RuntimeError:  # the interpreter is shutting down, or the system has no threads left
            work()
        for thread in threads:
            while thread.is_alive():
                thread.join(_PATIENCE)
                self._report()

    def _report(self) -> None:
        if self._progress and threading.get_ident() == self._caller:
            self._progress(self._fraction)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
