"""Crops side by side, each over its caption.

    python -m bench.crops PICTURE X Y OUT.png

draws the README's comparison with JPEG, of the part of PICTURE whose corner is at X, Y.
"""

from collections.abc import Callable, Mapping
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw

import rbfis_codec as rc
from rbfis_codec.analysis.peers import PEERS
from rbfis_codec.pictures import read_picture

_JPEG_QUALITY = 40  # low enough for the errors to show, and well above where JPEG falls apart
_SIDE, _ZOOM = 136, 2
_FONT_SIZE, _CAPTION_HEIGHT, _GAP = 13, 20, 4


def side_by_side(
    panels: Mapping[str, np.ndarray], corner: tuple[int, int], side: int, zoom: int = 1
) -> Image.Image:
    """The same square of each picture. `zoom` repeats pixels, so that no filter hides an error."""
    x, y = corner
    shown = side * zoom
    pitch = shown + _GAP
    sheet = Image.new("RGB", (len(panels) * pitch - _GAP, shown + _CAPTION_HEIGHT), "white")
    for number, (caption, samples) in enumerate(panels.items()):
        crop = samples[y : y + side, x : x + side].repeat(zoom, axis=0).repeat(zoom, axis=1)
        sheet.paste(Image.fromarray(crop), (number * pitch, 0))
        ImageDraw.Draw(sheet).text((number * pitch + 2, shown + 2), caption, "black", font_size=_FONT_SIZE)
    return sheet


def crop_arguments(command: Callable[..., None]) -> Callable[..., None]:
    """PICTURE X Y OUT, for a command that draws crops."""
    arguments = [
        click.argument("picture", type=click.Path(exists=True, dir_okay=False, path_type=Path)),
        click.argument("x", type=click.IntRange(0)),
        click.argument("y", type=click.IntRange(0)),
        click.argument("out", type=click.Path(dir_okay=False, path_type=Path)),
    ]
    for argument in reversed(arguments):
        command = argument(command)
    return command


def beside_jpeg(samples: np.ndarray) -> dict[str, np.ndarray]:
    """By caption. JPEG has optimised tables, and its size is the most that rbfis may take."""
    jpeg = PEERS["jpeg"].encode(samples, _JPEG_QUALITY)
    ours = rc.encode(samples, size=len(jpeg))
    return {
        "original": samples,
        f"JPEG at quality {_JPEG_QUALITY}, {len(jpeg):,} bytes": PEERS["jpeg"].decode(jpeg, samples),
        f"rbfis, {len(ours):,} bytes": rc.decode(ours),
    }


@click.command(help=__doc__)
@crop_arguments
def draw_comparison(picture: Path, x: int, y: int, out: Path) -> None:
    panels = beside_jpeg(read_picture(picture).samples)
    side_by_side(panels, (x, y), _SIDE, _ZOOM).save(out, optimize=True)


if __name__ == "__main__":
    draw_comparison()
