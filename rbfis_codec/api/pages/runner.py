"""Work on each page in turn, with small pages side by side."""

import contextvars
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from rbfis_codec.constants import MAX_TILE
from rbfis_codec.pictures.pages import Layout, naming_page
from rbfis_codec.workers import Progress, Workers

Page = TypeVar("Page")
Result = TypeVar("Result")


class PageRunner:
    def __init__(self, layouts: Sequence[Layout], threads: int | None, progress: Progress | None) -> None:
        self._areas = [layout.pixels for layout in layouts]
        self._workers = Workers(threads, progress)

    def run(
        self,
        read: Callable[[int], Page],
        work: Callable[[int, Page, int, Progress], Result],
        *,
        share: float = 1,
        in_order: bool = False,
    ) -> Iterator[Result]:
        """The result of each page. This pass fills `share` of what is left of the progress.

        `read` runs in the calling thread. `work` is given the page's number, the page, its threads and
        what to tell its progress. With `in_order`, it starts only once the result before has been taken.
        """
        self._workers.expect(sum(self._areas), share)
        for group in self._groups(1 if in_order else self._workers.threads):
            yield from self._run_group(group, read, work)

    def finish(self) -> None:
        self._workers.finish()

    def _run_group(
        self,
        group: list[int],
        read: Callable[[int], Page],
        work: Callable[[int, Page, int, Progress], Result],
    ) -> list[Result]:
        threads = self._workers.threads // len(group)
        context = contextvars.copy_context()  # it says where notices go

        def task(item: tuple[int, Page]) -> Result:
            number, page = item
            progress = self._workers.progress_of_part(self._areas[number])
            with naming_page(number, len(self._areas)):
                return context.copy().run(work, number, page, threads, progress)

        return self._workers.map(task, [(number, read(number)) for number in group])

    def _groups(self, most: int) -> Iterator[list[int]]:
        """A page of several tiles keeps the threads busy by itself, so a group has about a tile for each."""
        room = self._workers.threads * MAX_TILE**2
        group: list[int] = []
        for number, area in enumerate(self._areas):
            if group and (len(group) == most or area + sum(self._areas[it] for it in group) > room):
                yield group
                group = []
            group.append(number)
        yield group
