import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import container, post_filter
from rbfis_codec.methods.plane import Job, Reconstruction
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.workers import Workers
from tests.samples import METHODS, ROOT, colour, photo, psnr

WIDE = np.tile(photo("astronaut", "RGB")[100:124], (1, 3, 1))[:, :1100]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", [{"bpp": 1}, {"max_error": 7}])
def test_the_thread_count_changes_nothing(method, target):
    samples = WIDE.transpose(1, 0, 2) if "bpp" in target else WIDE
    data = rc.encode(samples, method=method, threads=1, **target)
    assert rc.info(data)["tiles"] == 2
    assert rc.encode(samples, method=method, threads=3, **target) == data
    assert np.array_equal(rc.decode(data, threads=1), rc.decode(data, threads=3))
    assert psnr(samples, rc.decode(data)) > 22


def test_the_post_filter_is_as_if_there_were_no_tiles():
    decoder = TileDecoder(container.read(rc.encode(WIDE, quality=30), None), Workers())
    traces = decoder.trace(lambda tile, plane, trace: trace.reconstruction)

    def whole(plane):
        left, right = (by_plane[plane] for by_plane in traces)
        attractor = np.hstack([left.attractor, right.attractor])
        return Reconstruction(attractor, np.hstack([left.mode_info, right.mode_info]))

    luma, chroma = whole(0), whole(1)
    for plane, surface, guide in ((0, luma, None), (1, chroma, luma)):
        tiled = np.hstack([decoder.frame.correction(tile, plane, 30000) for tile in (0, 1)])
        assert tiled.any()
        assert np.array_equal(tiled, post_filter.correction(surface, Job("fractal", 30000, guide)))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("target", [{}, {"psnr": 33}, {"max_error": 0}])
def test_progress_rises_to_one_in_the_calling_thread(threads, target):
    reports = []

    def note(fraction):
        assert threading.current_thread() is threading.main_thread()
        reports.append(fraction)

    data = rc.encode(WIDE, threads=threads, progress=note, **target)
    assert reports == sorted(reports) and 0 <= reports[0] < 1 == reports[-1]
    reports.clear()
    rc.decode(data, threads=threads, progress=note, scale=1.1)
    assert reports == sorted(reports) and 0 <= reports[0] < 1 == reports[-1]


@pytest.mark.parametrize("threads", [1, 2])
def test_raising_from_progress_stops_the_work(threads):
    def interrupt(fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        rc.encode(WIDE, threads=threads, progress=interrupt)
    assert threading.active_count() == before


def test_one_failure_stops_tasks_that_would_never_end():
    workers = Workers(2)

    def task(number):
        while number == 0:
            workers.tick(0)
        raise rc.RbfisError("the cause")

    with pytest.raises(rc.RbfisError, match="the cause"):
        workers.map(task, range(4))


def test_a_thread_that_outlives_the_main_one_can_encode():
    script = """
import threading, numpy as np, rbfis_codec as rc
def late():
    threading.main_thread().join()
    samples = np.random.default_rng(0).integers(0, 256, (20, 20, 3), np.uint8)
    print(rc.decode(rc.encode(samples, threads=2), threads=2).shape)
threading.Thread(target=late).start()
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert done.stdout == "(20, 20, 3)\n", done.stderr


def test_the_caller_does_the_work_when_no_thread_will_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert Workers(3).map(abs, range(0, -5, -1)) == [0, 1, 2, 3, 4]


def test_calls_from_several_threads_do_not_mix():
    pictures = [colour(40 + n, 60) for n in range(6)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(rc.encode, pictures)) == [rc.encode(picture) for picture in pictures]


@pytest.mark.parametrize("start", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()}))
def test_worker_processes_give_the_same_bytes(start):
    data = rc.encode(colour(), threads=2)
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert pool.apply_async(rc.encode, [colour()], {"threads": 2}).get(300) == data
