"""Where Dask's tasks run, and how far they have got."""

import contextlib
import errno
import functools
import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask
import numpy as np
import xarray
import zarr

from rbfis_codec.workers import Progress
from rbfis_codec.zarr_plugin.conversion.extra import require

Report = Callable[[int], None]  # a task calls it with the number of samples that it has read

_CONNECTING = 10  # seconds

log = logging.getLogger(__name__)


class Tally:
    """Turns the samples that have been read into progress, until it is stopped."""

    def __init__(self, total: int, progress: Progress | None) -> None:
        self._total = total
        self._progress = progress
        self._done = 0
        self._lock = threading.Lock()

    def add(self, samples: int) -> None:
        with self._lock:
            self._done += samples
            if self._progress:
                self._progress(min(self._done / self._total, 1))

    def stop(self) -> None:
        with self._lock:
            self._progress = None


@contextlib.contextmanager
def on_threads(count: int, tally: Tally) -> Iterator[Report]:
    pool = ThreadPoolExecutor(count)
    try:
        # Otherwise each task would code ten chunks at once.
        with dask.config.set(scheduler="threads", pool=pool), zarr.config.set({"async.concurrency": 1}):
            yield tally.add
    finally:
        tally.stop()
        pool.shutdown(wait=False, cancel_futures=True)


@contextlib.contextmanager
def on_scheduler(address: str, tally: Tally) -> Iterator[Report]:
    require("distributed")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError):
        raise OSError(errno.EHOSTUNREACH, "no Dask scheduler answers at this address", address) from None
    with client, dask.config.set(scheduler=client):
        if not client.nthreads():
            log.warning("%s has no workers yet; waiting for some", address)
        topic = f"rbfis-{uuid.uuid4().hex}"
        client.subscribe_topic(topic, lambda event: tally.add(event[1]))
        try:
            yield functools.partial(_report_from_worker, topic)
        finally:
            tally.stop()


def _report_from_worker(topic: str, samples: int) -> None:
    from distributed import get_worker

    get_worker().log_event(topic, samples)


def reporting(dataset: xarray.Dataset, report: Report) -> xarray.Dataset:
    """The same dataset, whose blocks are reported as they are read."""
    reported = dataset.copy()
    for variable in reported.variables.values():
        if variable.chunks:
            blocks: Any = variable.data
            variable.data = blocks.map_blocks(
                _Reporter(report), meta=np.empty((0,) * blocks.ndim, blocks.dtype)
            )
    return reported


class _Reporter:
    def __init__(self, report: Report) -> None:
        self._report = report
        self._token = uuid.uuid4().hex

    def __call__(self, block: np.ndarray) -> np.ndarray:
        self._report(block.size)
        return block

    def __dask_tokenize__(self) -> str:
        return self._token  # Dask would pickle it for a name, and a tally's lock cannot be pickled
