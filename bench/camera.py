"""The time and the memory that one large colour photograph takes, with default settings."""

import functools
import io
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image

import rbfis_codec as rc
import rbfis_codec.pillow_plugin
from bench.markdown import literal, table
from bench.processes import usage
from bench.suite import Suite
from rbfis_codec.analysis.peers import PEERS, Files, avif
from rbfis_codec.constants import MAX_TILE
from rbfis_codec.pictures import read_picture

_AVIF_QUALITY = 65  # about as good as JPEG's 75
_MOSAIC_PIECE = np.s_[:300, :451]
_LARGE = 6.25  # times the photograph's pixels, which makes 50 megapixels of 8
_DECODES = 8  # to each encode, since so short an elapsed time is easily disturbed
_THUMBNAIL_SIDE = 256
_ENCODE_FILE = "import sys, numpy, rbfis_codec; rbfis_codec.encode(numpy.load(sys.argv[1]))"

Work = Callable[[], object]


def large_photograph(suite: Suite) -> Iterator[str]:
    yield "## A camera's photograph"
    if suite.photograph is None:
        yield "Not measured: it needs `--photograph`."
        return
    samples = read_picture(suite.photograph).samples
    height, width = samples.shape[:2]
    rc.decode(rc.encode(samples[:128, :128]), scale=0.125)  # so that no time includes loading
    yield (
        f"{literal(suite.photograph.name)}, {width} x {height}. A table's rows are timed by turns, and "
        f"each time is the least of {suite.repeats}.\n"
        f"AVIF has speed 6, 4:4:4, `tune=iq` and quality {_AVIF_QUALITY}."
    )
    yield _encoding(samples, suite)
    yield _decoding(samples, suite)
    yield _thumbnails(samples, suite.repeats)
    yield _threads(samples, suite.repeats)
    yield _sizes(samples, suite.repeats)


def _encoding(samples: np.ndarray, suite: Suite) -> str:
    works: dict[str, Work] = {
        "AVIF": lambda: avif(speed=6, tune="iq").encode(samples, _AVIF_QUALITY, max_threads=1),
        "JPEG, quality 75": lambda: PEERS["jpeg"].encode(samples, 75),
        "fractal": lambda: rc.encode(samples, threads=1),
        "fractal, effort 1": lambda: rc.encode(samples, effort=1, threads=1),
    }
    if "hybrid" in suite.methods:
        works["hybrid"] = lambda: rc.encode(samples, method="hybrid", threads=1)
    seconds, files = least_times(works, suite.repeats)
    rows = ([name, f"{len(files[name]):,}", *_beside(seconds[name], seconds["AVIF"])] for name in works)
    return table(["encoding, one thread", "bytes", "processor", "vs AVIF"], rows)


def _decoding(samples: np.ndarray, suite: Suite) -> str:
    data = rc.encode(samples)
    works: dict[str, Work] = {
        "fractal": lambda: rc.decode(data, threads=1),
        "fractal, `scale=0.125`": lambda: rc.decode(data, scale=0.125, threads=1),
    }
    if "hybrid" in suite.methods:
        works["hybrid"] = functools.partial(rc.decode, rc.encode(samples, method="hybrid"), threads=1)
    jpeg2000 = Files(PEERS["jpeg2000"], samples)
    works["JPEG 2000, as many bytes"] = functools.partial(jpeg2000.decode, jpeg2000.nearest(len(data)))
    for peer, quality in ((avif(speed=6, tune="iq"), _AVIF_QUALITY), (PEERS["jpeg"], 75)):
        works[peer.title] = functools.partial(peer.decode, peer.encode(samples, quality), samples)
    seconds, _ = least_times(works, suite.repeats)
    rows = ([name, *_beside(seconds[name], seconds["fractal"])] for name in works)
    return table(["decoding", "processor", "vs fractal"], rows)


def _thumbnails(samples: np.ndarray, repeats: int) -> str:
    data = rc.encode(samples, preview=True)
    scale = min(_THUMBNAIL_SIDE / max(samples.shape[:2]), 1)
    works: dict[str, Work] = {
        "the whole picture": lambda: rc.decode(data, threads=1),
        "a thumbnail, without the preview": lambda: rc.decode(data, scale=scale, preview=False, threads=1),
        "a thumbnail": lambda: rc.decode(data, scale=scale, threads=1),
        "Pillow's `thumbnail`": lambda: Image.open(io.BytesIO(data)).thumbnail((_THUMBNAIL_SIDE,) * 2),
    }
    seconds, _ = least_times(works, max(repeats, 2))  # the first turn loads the resampler
    rows = ([name, *_beside(seconds[name], seconds["the whole picture"])] for name in works)
    added = (rc.info(data)["preview"] or {"bytes": 0})["bytes"]
    title = f"decoding, with a preview that adds {100 * added / (len(data) - added):.1f} %"
    return table([title, "processor", "vs the whole"], rows)


def _threads(samples: np.ndarray, repeats: int) -> str:
    rows = []
    for name, picture in (("one tile", _middle_tile(samples)), ("the whole", samples)):
        data = rc.encode(picture)
        for verb, call, given in (("encode", rc.encode, picture), ("decode", rc.decode, data)):
            works: dict[str, Work] = {str(n): functools.partial(call, given, threads=n) for n in (1, 2)}
            turns = repeats * _DECODES if verb == "decode" else repeats
            one, two = least_times(works, turns, time.perf_counter)[0].values()
            rows.append([f"{verb} {name}", f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f} x"])
    return table(["elapsed", "one thread", "two", "speed-up"], rows)


def _sizes(samples: np.ndarray, repeats: int) -> str:
    """Mirroring makes a larger photograph in which no tile repeats itself."""
    height, width = samples.shape[:2]
    more = [(0, round(side * (math.sqrt(_LARGE) - 1))) for side in (height, width)]
    piece = _middle_tile(samples)[_MOSAIC_PIECE]
    mosaic = np.pad(piece, [(0, height - piece.shape[0]), (0, width - piece.shape[1]), (0, 0)], "wrap")
    pictures = {
        "the photograph": samples,
        "mirrored, to be larger": np.pad(samples, [*more, (0, 0)], "symmetric"),
        "a mosaic of one piece of it": mosaic,
    }
    rows, costs = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for name, picture in pictures.items():
            np.save(path := Path(scratch, "picture.npy"), picture)
            used = min((usage("-c", _ENCODE_FILE, path) for _ in range(repeats)), key=lambda it: it.cpu)
            megapixels = picture.shape[0] * picture.shape[1] / 1e6
            costs.append(used.cpu / megapixels)
            memory = f"{used.megabytes:,.0f} MB"
            rows.append(
                [name, f"{megapixels:.0f}", f"{used.wall:.1f} s", memory, *_beside(costs[-1], costs[0])]
            )
    head = [
        "a process that encodes",
        "megapixels",
        "elapsed",
        "peak memory",
        "processor a megapixel",
        "ratio",
    ]
    return table(head, rows)


def least_times(
    works: dict[str, Work], repeats: int, clock: Callable[[], float] = time.process_time
) -> tuple[dict[str, float], dict[str, object]]:
    """The seconds of each work, and its result."""
    seconds = dict.fromkeys(works, math.inf)
    results = {}
    for _ in range(repeats):
        for name, work in works.items():
            start = clock()
            results[name] = work()
            seconds[name] = min(seconds[name], clock() - start)
    return seconds, results


def _middle_tile(samples: np.ndarray) -> np.ndarray:
    top, left = (max(side - MAX_TILE, 0) // 2 for side in samples.shape[:2])
    return np.ascontiguousarray(samples[top : top + MAX_TILE, left : left + MAX_TILE])


def _beside(seconds: float, reference: float) -> list[str]:
    return [f"{seconds:.2f} s", f"{seconds / reference:.2f} x"]
