"""What grain costs, and how much of the fine detail it brings back.

    python -m bench.grain PICTURE X Y OUT.png

draws the manual's comparison, of the part of PICTURE whose corner is at X, Y.
"""

import functools
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from scipy import ndimage

import rbfis_codec as rc
from bench.camera import Work, least_times
from bench.crops import crop_arguments, side_by_side
from bench.markdown import literal, table
from bench.suite import Suite
from rbfis_codec.analysis.measures import psnr
from rbfis_codec.analysis.peers import PEERS
from rbfis_codec.pictures import read_picture
from rbfis_codec.planes.colour_transform import YCBCR

QUALITY = 75
_BLUR = 1.5  # pixels
_DECODES = 5  # for each of the suite's repeats, since the difference is small
_PANEL_SIDE = 200


def fine_detail(samples: np.ndarray) -> float:
    """The median size of grey less its Gaussian blur."""
    grey = samples @ YCBCR.forward[0] if samples.ndim == 3 else samples.astype(float)
    return float(np.median(np.abs(grey - ndimage.gaussian_filter(grey, _BLUR))))


def cost_and_detail(suite: Suite) -> Iterator[str]:
    pictures = suite.pictures_and_photograph()
    yield "## Grain"
    yield (
        f"At quality {QUALITY}. Fine detail is the median size of grey less its Gaussian blur of sigma "
        f"{_BLUR},\nas a share of the original's. The other columns are what `grain=True` adds. A time is "
        f"processor time\non one thread, the least of {_DECODES * suite.repeats}."
    )
    head = ["picture", "detail: JPEG", "without grain", "with grain", "bytes", "PSNR", "time to decode"]
    yield table(head, ([literal(name), *_figures(it, suite.repeats)] for name, it in pictures.items()))


def _figures(samples: np.ndarray, repeats: int) -> list[str]:
    (_, jpeg), (without, plain), (with_grain, grainy) = _files(samples).values()
    works: dict[str, Work] = {
        "without": functools.partial(rc.decode, without, threads=1),
        "with": functools.partial(rc.decode, with_grain, threads=1),
    }
    seconds, _ = least_times(works, _DECODES * repeats)
    original = fine_detail(samples)
    return [
        *(
            f"{fine_detail(decoded) / original:.2f}" if original else "n/a"
            for decoded in (jpeg, plain, grainy)
        ),
        f"{100 * (len(with_grain) / len(without) - 1):+.1f} %",
        f"{psnr(samples, grainy) - psnr(samples, plain):+.2f} dB",
        f"{100 * (seconds['with'] / seconds['without'] - 1):+.0f} %",
    ]


def _files(samples: np.ndarray) -> dict[str, tuple[bytes, np.ndarray]]:
    """Each file, and what it decodes to."""
    jpeg = PEERS["jpeg"].encode(samples, QUALITY)
    plain, grainy = (rc.encode(samples, quality=QUALITY, grain=grain) for grain in (False, True))
    return {
        "JPEG": (jpeg, PEERS["jpeg"].decode(jpeg, samples)),
        "rbfis": (plain, rc.decode(plain)),
        "rbfis --grain": (grainy, rc.decode(grainy)),
    }


@click.command(help=__doc__)
@crop_arguments
def draw_comparison(picture: Path, x: int, y: int, out: Path) -> None:
    samples = read_picture(picture).samples
    panels = {"original": samples}
    for name, (data, decoded) in _files(samples).items():
        panels[f"{name}, {len(data):,} bytes"] = decoded
    side_by_side(panels, (x, y), _PANEL_SIDE).save(out, optimize=True)


if __name__ == "__main__":
    draw_comparison()
