"""The speed of each build of the kernels that this machine runs, and of another checkout."""

import contextlib
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from subprocess import PIPE
from typing import Any

import numpy as np

import rbfis_codec as rc
from bench.markdown import table
from bench.processes import Arguments, invocation
from bench.suite import Suite
from rbfis_codec.kernels import processor
from rbfis_codec.pictures import read_picture

_TIMER = """
import json, pathlib, sys, time, numpy, rbfis_codec as rc
folder, options = pathlib.Path(sys.argv[1]), json.loads(sys.argv[2])
rc.decode(rc.encode(numpy.load(folder / "0.npy")[:99, :99], **options))
for line in sys.stdin:  # the name of a picture to encode, or of a file to decode
    path = folder / line.strip()
    given = numpy.load(path) if path.suffix == ".npy" else path.read_bytes()
    start = time.process_time()
    rc.encode(given, **options) if path.suffix == ".npy" else rc.decode(given, threads=1)
    print(time.process_time() - start, flush=True)
"""
_OPTIONS = {"quality": 90, "tune": "psnr", "threads": 1}  # so that two checkouts use the same step
_DECODES = 3  # to each encode


def side_by_side(suite: Suite) -> Iterator[str]:
    """Of the large photograph, if there is one."""
    pictures = [read_picture(suite.photograph).samples] if suite.photograph else list(suite.pictures.values())
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for method in suite.methods:
            options = _OPTIONS | {"method": method}
            for number, samples in enumerate(pictures):
                np.save(Path(scratch, f"{number}.npy"), samples)
                Path(scratch, f"{number}.rfi").write_bytes(rc.encode(samples, **options | {"threads": None}))
            rivals = _rivals(suite, ["-c", _TIMER, scratch, json.dumps(options)])
            times = _mean_times(list(rivals.values()), len(pictures), suite.repeats)
            for name, own in zip(rivals, times, strict=True):
                pairs = zip(own, times[0], strict=True)
                cells = [cell for it, first in pairs for cell in (f"{it:.2f} s", f"{first / it:.2f} x")]
                rows.append([f"{method}, {name}", *cells])
    yield "## Builds and checkouts"
    yield "Processor time at quality 90 with `tune=psnr`: warm, one thread, by turns, on the same files."
    yield table(["kernels", "encode", "speed", "decode", "speed"], rows)


def _rivals(suite: Suite, arguments: Arguments) -> dict[str, dict[str, Any]]:
    """How to start each timer: the other checkout, if any, and each build that this machine runs."""
    rivals = {"the other checkout": invocation(*arguments, package=suite.against)} if suite.against else {}
    for build in processor.runnable_builds():
        way = invocation(*arguments)
        way["env"]["RBFIS_KERNELS"] = build.name
        rivals[build.name] = way
    return rivals


def _mean_times(ways: list[dict[str, Any]], pictures: int, repeats: int) -> np.ndarray:
    """Seconds by [timer, encoding or decoding]. Turns are short, as a machine's speed drifts."""
    encodes, decodes = [], []
    with contextlib.ExitStack() as stack:
        timers = [stack.enter_context(subprocess.Popen(**way, stdin=PIPE, stdout=PIPE)) for way in ways]
        for number in [*range(pictures)] * repeats:
            encodes.append([_seconds(timer, f"{number}.npy") for timer in timers])
            decodes += [[_seconds(timer, f"{number}.rfi") for timer in timers] for _ in range(_DECODES)]
    return np.stack([np.mean(encodes, axis=0), np.mean(decodes, axis=0)], axis=1)


def _seconds(timer: subprocess.Popen, name: str) -> float:
    print(name, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())
