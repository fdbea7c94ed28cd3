"""Work runs in other threads, so that the main one can draw the bar and answer Ctrl-C at once.

Python cannot interrupt the compiler or a C library. Only the main thread writes output, so the process
may end at any moment without waiting for the others.
"""

import contextvars
import functools
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

from rbfis_codec.cli.terminal import Bar
from rbfis_codec.workers import Progress

Result = TypeVar("Result")

_REDRAW = 0.1  # seconds


def run_all(
    bar: Bar,
    tasks: Sequence[Callable[[Progress], Result]],
    collect: Callable[[int, "Future[Result]"], None],
    at_once: int,
) -> None:
    """Run `tasks` side by side. As each ends, `collect` gets its number and outcome in this thread."""
    fractions = [0.0] * len(tasks)
    ended: queue.SimpleQueue[tuple[int, Future[Result]]] = queue.SimpleQueue()
    stopped = threading.Event()

    def report(number: int, fraction: float) -> None:
        if stopped.is_set():
            raise CancelledError
        fractions[number] = fraction

    def start(number: int) -> None:
        future = pool.submit(contextvars.copy_context().run, tasks[number], functools.partial(report, number))
        future.add_done_callback(lambda future: ended.put((number, future)))

    pool = ThreadPoolExecutor(at_once)
    try:
        with bar:
            for number in range(min(at_once, len(tasks))):
                start(number)
            # A task starts only as another ends, so results never pile up behind a slow disk.
            for following in range(at_once, at_once + len(tasks)):
                number, future = _wait(ended, lambda: bar.draw(sum(fractions) / len(tasks)))
                fractions[number] = 1.0
                if following < len(tasks):
                    start(following)
                collect(number, future)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)


def run_one(bar: Bar, task: Callable[[Progress], Result]) -> Result:
    """The result of one task."""
    results: list[Result] = []
    run_all(bar, [task], lambda _, future: results.append(future.result()), 1)
    return results[0]


def _wait(ended: "queue.SimpleQueue[Result]", draw: Callable[[], None]) -> Result:
    while True:
        draw()
        try:
            return ended.get(timeout=_REDRAW)
        except queue.Empty:
            continue
