"""What method `paper` does with its pool, and what the domains earn: python -m bench.paper_pool FOLDER."""

import sys
import time
from pathlib import Path
from statistics import fmean
from typing import Any

import click
import numpy as np

import rbfis_codec as rc
from bench.markdown import table
from bench.suite import load_pictures
from rbfis_codec import container
from rbfis_codec.analysis.curves import quality_at
from rbfis_codec.analysis.measures import psnr
from rbfis_codec.analysis.peers import PEERS, Files
from rbfis_codec.api import bit_budget
from rbfis_codec.cli.group import run
from rbfis_codec.constants import SPAN
from rbfis_codec.methods.paper import encoder
from rbfis_codec.methods.paper.geometry import Geometry
from rbfis_codec.methods.paper.rifs import Rifs
from rbfis_codec.methods.paper.search import EXPANDING, TEARING, TRIED, choose_maps
from rbfis_codec.methods.plane import Settings
from rbfis_codec.options.encoding import EncodeOptions
from rbfis_codec.planes import colour_transform


def tally(samples: np.ndarray, data: bytes, options: dict[str, Any]) -> np.ndarray:
    """Repeat the search that made `data`, and count the domains that it tried and removed."""
    contents = container.read(data, None)
    layer, counts = contents.header.colour, np.zeros(3)
    gain = SPAN / (layer.high - layer.low or 1)
    heights = {name: options[name] * gain for name in ("tolerance", "epsilon") if options[name] is not None}
    for window, tile in zip(contents.header.windows(), contents.tiles, strict=True):
        plane, (maps,) = colour_transform.to_plane(samples[window][..., None], layer, 0), tile.maps
        geometry = Geometry.from_header(maps.payload)
        rules = encoder.search_rules(geometry, maps.step, Settings(effort=EncodeOptions.effort, **heights))
        counts += choose_maps(plane, Rifs(plane.shape, geometry), rules, lambda _: None).sum(axis=0)
    return counts


def measure(samples: np.ndarray, bpp: float, options: dict[str, Any]) -> dict[str, float]:
    """One picture's figures, by the title of their row."""
    start = time.process_time()
    data = rc.encode(samples, method="paper", bpp=bpp, threads=1, **options)
    encoded = time.process_time()
    decoded = rc.decode(data, threads=1)
    done = time.process_time()
    plain = rc.encode(samples, method="paper", bpp=bpp, threads=1, maps=False, **options)
    counts, bits = tally(samples, data, options), bit_budget(data)
    tried = max(counts[TRIED], 1)
    return {
        "PSNR (dB)": psnr(samples, decoded),
        "PSNR with `maps=False` (dB)": psnr(samples, rc.decode(plain, threads=1)),
        "PSNR of JPEG, interpolated (dB)": quality_at(Files(PEERS["jpeg"], samples).curve(), [bpp])[0],
        "pool removed as not contractive (%)": 100 * counts[EXPANDING] / tried,
        "pool removed by the continuity test (%)": 100 * counts[TEARING] / tried,
        "sections with a domain (%)": 100 * np.mean(rc.read_maps(data)["s"] != 0),
        "bits in factors and domains (%)": 100 * (bits["factors"] + bits["domains"]) / (8 * len(data)),
        "encoding to the size (s)": encoded - start,
        "decoding (s)": done - encoded,
    }


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--bpp", "rates", type=float, multiple=True, default=(0.25, 0.5, 1), help="Repeatable.")
@click.option("--every", type=click.IntRange(1), default=1, help="Take every Nth picture.")
@click.option("--pool", type=click.IntRange(1), default=encoder.WINDOW, help="Domains on the pool's side.")
@click.option("--delta", type=int)
@click.option("--psi", type=int)
@click.option("--smallest", type=int)
@click.option("--tolerance", type=float)
@click.option("--epsilon", type=float)
def command(folder: Path, rates: tuple[float, ...], every: int, pool: int, **options: Any) -> None:
    """Measure method paper on the 8-bit pictures of FOLDER, in grey, and print the means as Markdown."""
    encoder.WINDOW = pool
    pictures = load_pictures(folder, every, colour=False).values()
    rc.encode(np.eye(99, dtype=np.uint8), method="paper")  # so that no time includes loading the kernels
    columns = [[measure(samples, bpp, options) for samples in pictures] for bpp in rates]
    rows = [
        [title, *(f"{fmean(figures[title] for figures in column):.2f}" for column in columns)]
        for title in columns[0][0]
    ]
    click.echo(table([f"mean of {len(pictures)} pictures", *(f"{bpp:g} bpp" for bpp in rates)], rows))


if __name__ == "__main__":
    sys.exit(run(command, "python -m bench.paper_pool"))
