"""Peak memory and the cost a pixel, of a small picture and a large one."""

import itertools
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rbfis_codec as rc
from bench.markdown import table
from bench.processes import USAGE_HEAD, round_trip, usage
from bench.speed import cpu_seconds, warm_up
from bench.suite import Suite, Variant


def memory(suite: Suite) -> Iterator[str]:
    variant, pieces = Variant(suite.methods[0]), equal_pieces(list(suite.pictures.values()))
    large = mosaic(pieces, round(math.sqrt(suite.megapixels * 1e6)))
    warm_up(pieces[0], variant)
    costs = {
        "small": np.mean([_costs(piece, variant) for piece in pieces], axis=0),
        "large": _costs(large, variant),
    }
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for samples, cost in zip((pieces[0], large), costs.values(), strict=True):
            runs = round_trip(Path(scratch), samples, variant.method)
            for arguments, seconds, usual in zip(runs, cost, costs["small"], strict=True):
                label = f"{arguments[2]} {samples.shape[1]} x {samples.shape[0]}"
                rows.append(
                    [label, *usage(*arguments).cells(), f"{seconds:.3f} s", f"{seconds / usual:.2f} x"]
                )
    yield "## Memory and large pictures"
    yield (
        f"Method {variant.method} at the default quality. The large picture is a mosaic of the small ones.\n"
        "The first three columns are of the whole command, from and to PNG, on all cores. The cost is the\n"
        "processor time of the library call on all cores; for the small size, the mean over the pictures."
    )
    yield table(["work", *USAGE_HEAD, "cost a megapixel", "vs small"], rows)


def _costs(samples: np.ndarray, variant: Variant) -> np.ndarray:
    """Processor seconds a megapixel, of encoding and of decoding."""
    made: list[bytes] = []
    encoding = cpu_seconds(lambda: made.append(rc.encode(samples, **variant._asdict())))
    decoding = cpu_seconds(lambda: rc.decode(made[0]))
    return np.array([encoding, decoding]) / (samples.shape[0] * samples.shape[1] / 1e6)


def equal_pieces(pictures: list[np.ndarray]) -> list[np.ndarray]:
    """The pictures laid on their long side and cut to one size."""
    lying = [np.rot90(samples) if samples.shape[0] > samples.shape[1] else samples for samples in pictures]
    height, width = np.min([samples.shape[:2] for samples in lying], axis=0)
    return [np.ascontiguousarray(samples[:height, :width]) for samples in lying]


def mosaic(pieces: list[np.ndarray], side: int) -> np.ndarray:
    supply, (height, width) = itertools.cycle(pieces), pieces[0].shape[:2]
    rows = [np.hstack([next(supply) for _ in range(0, side, width)]) for _ in range(0, side, height)]
    return np.ascontiguousarray(np.vstack(rows)[:side, :side])
