"""The `rbfis` command as a whole process: its first compile, its start, and its memory."""

import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import rbfis_codec as rc
from bench.markdown import literal, table
from bench.speed import cpu_seconds, warm_up
from bench.suite import Suite, Variant

# A child's peak memory starts at its parent's, so a small process stands between the two.
_METER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
wall, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
unit = 1 if sys.platform == "darwin" else 1024
print(json.dumps([wall, used.ru_utime + used.ru_stime, used.ru_maxrss * unit / 1e6]))
"""


class Usage(NamedTuple):
    wall: float  # seconds
    cpu: float
    megabytes: float

    def cells(self) -> list[str]:
        return [f"{self.wall:.2f} s", f"{self.cpu:.2f} s", f"{self.megabytes:,.0f} MB"]


_USAGE_HEAD = ["elapsed", "processor", "peak memory"]


def _rbfis(*arguments: str | Path, cache: Path | None = None) -> Usage:
    """What one run of the command uses. `cache` is where its kernels are kept."""
    command = [sys.executable, "-c", _METER, sys.executable, "-m", "rbfis_codec", *map(str, arguments)]
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    if ended.returncode:
        raise RuntimeError(f"rbfis {arguments[0]} failed:\n{ended.stderr}")
    return Usage(*json.loads(ended.stdout))


def _round_trip(folder: Path, samples: np.ndarray, method: str) -> tuple[list[str | Path], list[str | Path]]:
    """The arguments that encode `samples` from a PNG file, and those that decode the result to another."""
    source, coded = folder / "source.png", folder / "coded.rfi"
    Image.fromarray(samples).save(source, compress_level=1)
    return ["encode", source, "-o", coded, "--method", method], [
        "decode",
        coded,
        "-o",
        folder / "decoded.png",
    ]


def startup(suite: Suite) -> Iterator[str]:
    (name, samples), method = next(iter(suite.pictures.items())), suite.methods[0]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        encode, decode = _round_trip(folder, samples, method)
        rows = []
        for arguments in (encode, decode, ["info", decode[1]], ["--help"]):
            label, cache = f"`rbfis {arguments[0]}`", folder / f"kernels of {arguments[0]}"
            first = _rbfis(*arguments, cache=cache)
            if arguments in (encode, decode):
                rows.append([f"{label}, first ever", *first.cells()])
            rows.append([label, *min(_rbfis(*arguments, cache=cache) for _ in range(suite.repeats)).cells()])
    yield "## Whole processes"
    yield (
        f"On {literal(name)} with method {method}. A first run starts with an empty kernel cache;\n"
        f"the other rows are the quickest of {suite.repeats}."
    )
    yield table(["command", *_USAGE_HEAD], rows)


def memory(suite: Suite) -> Iterator[str]:
    variant, pieces = Variant(suite.methods[0]), _equal_pieces(list(suite.pictures.values()))
    large = _mosaic(pieces, round(math.sqrt(suite.megapixels * 1e6)))
    warm_up(pieces[0], variant)
    costs = {
        "small": np.mean([_costs(piece, variant) for piece in pieces], axis=0),
        "large": _costs(large, variant),
    }
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for samples, cost in zip((pieces[0], large), costs.values(), strict=True):
            runs = _round_trip(Path(scratch), samples, variant.method)
            for arguments, seconds, usual in zip(runs, cost, costs["small"], strict=True):
                label = f"{arguments[0]} {samples.shape[1]} x {samples.shape[0]}"
                rows.append(
                    [label, *_rbfis(*arguments).cells(), f"{seconds:.3f} s", f"{seconds / usual:.2f} x"]
                )
    yield "## Memory and large pictures"
    yield (
        f"Method {variant.method} at the default quality. The large picture is a mosaic of the small ones.\n"
        "The first three columns are of the whole command, from and to PNG, on all cores. The cost is the\n"
        "processor time of the library call on all cores; for the small size, the mean over the pictures."
    )
    yield table(["work", *_USAGE_HEAD, "cost a megapixel", "vs small"], rows)


def _costs(samples: np.ndarray, variant: Variant) -> np.ndarray:
    """Processor seconds a megapixel, of encoding and of decoding."""
    made: list[bytes] = []
    encoding = cpu_seconds(lambda: made.append(rc.encode(samples, **variant._asdict())))
    decoding = cpu_seconds(lambda: rc.decode(made[0]))
    return np.array([encoding, decoding]) / (samples.shape[0] * samples.shape[1] / 1e6)


def _equal_pieces(pictures: list[np.ndarray]) -> list[np.ndarray]:
    """The pictures laid on their long side and cut to one size."""
    lying = [np.rot90(samples) if samples.shape[0] > samples.shape[1] else samples for samples in pictures]
    height, width = np.min([samples.shape[:2] for samples in lying], axis=0)
    return [np.ascontiguousarray(samples[:height, :width]) for samples in lying]


def _mosaic(pieces: list[np.ndarray], side: int) -> np.ndarray:
    supply, (height, width) = itertools.cycle(pieces), pieces[0].shape[:2]
    rows = [np.hstack([next(supply) for _ in range(0, side, width)]) for _ in range(0, side, height)]
    return np.ascontiguousarray(np.vstack(rows)[:side, :side])
