"""This checkout beside an earlier one: the time of default files, and the memory that a region takes."""

import contextlib
import dataclasses
import io
import math
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from subprocess import PIPE
from typing import Any

import numpy as np

import rbfis_codec as rc
from bench.markdown import literal, table
from bench.processes import Arguments, invocation, usage
from bench.suite import Suite
from rbfis_codec import container
from rbfis_codec.constants import MAX_TILE
from rbfis_codec.kernels import processor

_ROOT = Path(__file__).parents[1]
_TIMER = """
import sys, time, numpy, rbfis_codec as rc
rc.decode(rc.encode(numpy.load(sys.argv[1])[:99, :99]))
for line in sys.stdin:  # a picture to encode, or an empty line to decode the latest file
    samples = numpy.load(line.strip()) if line.strip() else None
    start = time.thread_time()
    if samples is None:
        rc.decode(data, threads=1)
    else:
        data = rc.encode(samples, threads=1)
    print(time.thread_time() - start, flush=True)
"""
_DECODES = 5  # to each encode
_LARGE_FILE = 105e6  # bytes
_REGION_SIDE = 256
_REGIONS = {"in one tile": MAX_TILE + 300, "in four tiles": MAX_TILE - _REGION_SIDE // 2}  # x and y
_LARGE_FILES: dict[str, dict[str, Any]] = {"quality 95": {"quality": 95}, "lossless": {"max_error": 0}}


def checkout_of(name: str) -> Path:
    """A folder, or else a revision of this repository, which is unpacked under build/."""
    if Path(name).is_dir():
        return Path(name)
    commit = _git("rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}").decode().strip()
    folder = _ROOT / "build" / commit
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
        with tarfile.open(fileobj=io.BytesIO(_git("archive", commit, "rbfis_codec"))) as archive:
            archive.extractall(unpacked, filter="data")
        unpacked.rename(folder)
    return folder


def _git(*arguments: str) -> bytes:
    ended = subprocess.run(["git", "-C", _ROOT, *arguments], capture_output=True)
    if ended.returncode:
        raise rc.RbfisError("--against takes a folder, or a revision of this repository")
    return ended.stdout


def beside_another(suite: Suite) -> Iterator[str]:
    yield "## Beside another checkout"
    if suite.against is None:
        yield "Not measured: it needs `--against`."
        return
    pictures = suite.pictures_and_photograph()
    yield (
        "Processor time with default settings: warm, one thread, by turns. Each decodes its own file.\n"
        "A time is the least of the turns, and a speed is the median ratio of two successive turns."
    )
    baseline, *faster = processor.runnable_builds()
    for build in faster or [baseline]:
        yield _times(pictures, build.name, suite.against, suite.repeats)
    yield (
        f"Peak memory of the whole command on all cores, for a region of {_REGION_SIDE} x {_REGION_SIDE}.\n"
        "The large files repeat one tile, which is made of the first picture."
    )
    yield _memory(next(iter(pictures.values())), suite.against)


def _times(pictures: dict[str, np.ndarray], build: str, other: Path, repeats: int) -> str:
    rows, speeds = [], []
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        paths = [Path(scratch, f"{number}.npy") for number in range(len(pictures))]
        for path, samples in zip(paths, pictures.values(), strict=True):
            np.save(path, samples)
        timers = [stack.enter_context(_timer(package, build, paths[0])) for package in (other, _ROOT)]
        for name, path in zip(pictures, paths, strict=True):
            encodes, decodes = [], []
            for _ in range(repeats):
                encodes.append(_turns(timers, str(path)))
                decodes += [_turns(timers, "") for _ in range(_DECODES)]
            speeds.append([_speed(decodes), _speed(encodes)])
            rows.append([literal(name), *_cells(decodes), *_cells(encodes)])
    decoding, encoding = np.exp(np.log(speeds).mean(axis=0))
    rows.append(["geometric mean", "", "", f"{decoding:.2f} x", "", "", f"{encoding:.2f} x"])
    return table([build, "other decodes", "this", "speed", "other encodes", "this", "speed"], rows)


def _timer(package: Path, build: str, warm_up: Path) -> subprocess.Popen:
    way = invocation("-c", _TIMER, warm_up, package=package)
    way["env"]["RBFIS_KERNELS"] = build
    return subprocess.Popen(**way, stdin=PIPE, stdout=PIPE)


def _turns(timers: list[subprocess.Popen], line: str) -> list[float]:
    """The seconds that each takes, one after the other."""
    seconds = []
    for timer in timers:
        print(line, file=timer.stdin, flush=True)
        seconds.append(float(timer.stdout.readline()))
    return seconds


def _speed(turns: list[list[float]]) -> float:
    return float(np.median([other / own for other, own in turns]))


def _cells(turns: list[list[float]]) -> list[str]:
    return [*(f"{1000 * least:,.0f} ms" for least in np.min(turns, axis=0)), f"{_speed(turns):.2f} x"]


def _memory(samples: np.ndarray, other: Path) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path, part = Path(scratch, "large.rfi"), Path(scratch, "part.png")
        commands: dict[str, Arguments] = {"`info`": ["info", path]}
        for place, corner in _REGIONS.items():
            region = f"{corner},{corner},{_REGION_SIDE},{_REGION_SIDE}"
            commands[f"region {place}"] = ["decode", path, "--region", region, "-o", part]
        for kind, options in _LARGE_FILES.items():
            size = path.write_bytes(_large_file(samples, options))
            for name, command in commands.items():
                theirs, ours = (usage("-m", "rbfis_codec", *command, package=it) for it in (other, _ROOT))
                peaks = [f"{it.megabytes:,.0f} MB" for it in (theirs, ours)]
                ratio = ours.megabytes / theirs.megabytes
                rows.append([f"{name}, {kind}", f"{size / 1e6:,.0f} MB", *peaks, f"{ratio:.2f} x"])
    return table(["command", "file", "other", "this", "ratio"], rows)


def _large_file(samples: np.ndarray, options: dict[str, Any]) -> bytes:
    """Its tile has some noise, so that neither repeats nor a flat picture make it small."""
    corner = np.atleast_3d(samples)[:MAX_TILE, :MAX_TILE]
    lacking = [(0, MAX_TILE - side) for side in corner.shape[:2]]
    mirrored = np.pad(corner, [*lacking, (0, 0)], "symmetric")
    noisy = mirrored + np.random.default_rng(0).normal(0, 3, mirrored.shape)
    data = rc.encode(noisy.clip(0, 255).round().astype(np.uint8), preview=False, **options)
    tile = container.read(data, None)
    across = math.ceil(math.sqrt(_LARGE_FILE / len(data)))
    header = dataclasses.replace(tile.header, width=across * MAX_TILE, height=across * MAX_TILE)
    return container.write(dataclasses.replace(tile, header=header, tiles=tile.tiles * across**2))
