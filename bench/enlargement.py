"""Decoding at twice the size, against an ordinary enlargement."""

from collections.abc import Iterator

import numpy as np
from PIL import Image

import rbfis_codec as rc
from bench.markdown import table
from bench.suite import Suite
from rbfis_codec import container
from rbfis_codec.analysis.measures import psnr
from rbfis_codec.analysis.reports import mean
from rbfis_codec.methods.plane import MAP
from rbfis_codec.resizing.scaling import Resizer
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.workers import Workers

QUALITY = 90


def doubled(suite: Suite) -> Iterator[str]:
    def row(method: str) -> list[str]:
        lanczos, bare, mapped = np.transpose(suite.map(f"scale 2, {method}", lambda s: _measure(s, method)))
        gains = mapped - lanczos, mapped - bare, [min(mapped - lanczos)]
        return [
            method,
            *(mean(values, "{:.2f} dB") for values in (lanczos, bare, mapped)),
            *(mean(values, "{:+.2f} dB") for values in gains),
        ]

    yield "## Decoding at scale 2"
    yield (
        f"Each picture is halved with Pillow's `reduce(2)`, encoded at quality {QUALITY}, and doubled.\n"
        "Figures are mean PSNR against the original. All three start from the same file: Lanczos enlarges\n"
        "its decode at scale 1, and the other two are the decoder's enlargement without and with the maps."
    )
    head = ["Lanczos", "without maps", "with maps", "over Lanczos", "from the maps", "worst over Lanczos"]
    yield table(["method", *head], map(row, suite.methods))


def _measure(samples: np.ndarray, method: str) -> list[float]:
    height, width = (side // 2 * 2 for side in samples.shape[:2])
    original = samples[:height, :width]
    data = rc.encode(
        np.asarray(Image.fromarray(original).reduce(2)),
        quality=QUALITY,
        method=method,
        tune="psnr",
        threads=1,
    )
    half, header = rc.decode(data, threads=1), container.read(data, max_pixels=None).header
    enlargements = (
        np.asarray(Image.fromarray(half).resize((width, height), Image.Resampling.LANCZOS)),
        Resizer(header, (height, width)).resize(Decoded(half), np.empty(0, MAP), Workers(1)).samples,
        rc.decode(data, scale=2, threads=1),
    )
    return [psnr(original, enlargement) for enlargement in enlargements]
