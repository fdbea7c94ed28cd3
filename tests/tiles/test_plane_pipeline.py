"""One colour tile on several threads."""

import threading

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec.tiles.plane_pipeline import PlanePipeline
from rbfis_codec.workers import Workers
from tests.samples import METHODS, colour

TALL = colour(201, 75)  # four rows of roots


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", [{}, {"max_error": 20}])
def test_one_tile_gives_the_same_bytes_and_samples_on_any_number_of_threads(method, target):
    data = rc.encode(TALL, method=method, threads=1, **target)
    for threads in (2, 5):
        assert rc.encode(TALL, method=method, threads=threads, **target) == data
        for options in ({}, {"iterations": 2}):
            assert np.array_equal(
                rc.decode(data, threads=threads, **options), rc.decode(data, threads=1, **options)
            )


def test_a_plane_follows_its_guide_row_by_row_within_the_threads_given():
    pipeline = PlanePipeline(Workers(2))
    lock = threading.Lock()
    computing, most_at_once = set(), []
    followed = {1: threading.Event(), 2: threading.Event()}

    def code(which):
        _, plane = which
        for rows in (1, 2):
            if plane:
                pipeline.wait_for((0, plane - 1), rows)
            with lock:
                computing.add(plane)
                most_at_once.append(len(computing))
            if plane:
                followed[plane].set()
            elif rows == 2:  # luma is not finished until both others have begun
                assert all(event.wait(60) for event in followed.values())
            with lock:
                computing.remove(plane)
            pipeline.announce(which, rows)
        return plane

    assert pipeline.run(code, [(0, 0), (0, 1), (0, 2)]) == [0, 1, 2]
    assert max(most_at_once) <= 2


def test_a_failure_of_luma_ends_the_planes_that_wait_for_it():
    pipeline = PlanePipeline(Workers(2))

    def code(which):
        if which == (0, 0):
            raise rc.RbfisError("the cause")
        pipeline.wait_for((0, 0), 1)

    with pytest.raises(rc.RbfisError, match="the cause"):
        pipeline.run(code, [(0, 0), (0, 1), (0, 2)])


def test_one_tile_is_coded_when_no_thread_will_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    data = rc.encode(TALL, threads=1)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert rc.encode(TALL, threads=2) == data
