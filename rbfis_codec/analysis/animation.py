"""The iteration as an animated GIF."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rbfis_codec.analysis.explanation import Explanation

_LEAST_SIDE, _CAPTION_HEIGHT = 256, 26  # pixels
_FIRST, _EARLY, _LATER, _LAST = 700, 350, 160, 2500  # milliseconds on the screen
_EARLY_PASSES = 6


def gif_bytes(explanation: Explanation) -> bytes:
    """A frame for each pass that was kept, with its number below it."""
    last = max(explanation.frames)
    images = _in_one_palette([_captioned(frame, count, last) for count, frame in explanation.frames.items()])
    durations = [_EARLY if count <= _EARLY_PASSES else _LATER for count in explanation.frames]
    durations[0], durations[-1] = _FIRST, _LAST
    file = io.BytesIO()
    images[0].save(file, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)
    return file.getvalue()


def _in_one_palette(pages: list[Image.Image]) -> list[Image.Image]:
    """Pixels that have settled then stay the same: they do not flicker, and are stored only once."""
    sample = np.vstack([np.asarray(pages[number]) for number in (0, min(2, len(pages) - 1), -1)])
    if (sample == sample[..., :1]).all():
        # One level is given up, because "as before" needs a place in the palette too.
        return [page.convert("L").point(lambda level: max(level, 1)) for page in pages]
    palette = Image.fromarray(sample).quantize(255, Image.Quantize.MEDIANCUT)
    return [page.quantize(palette=palette, dither=Image.Dither.NONE) for page in pages]


def _captioned(frame: np.ndarray, count: int, last: int) -> Image.Image:
    zoom = max(1, _LEAST_SIDE // max(frame.shape[:2]))
    picture = Image.fromarray(frame.repeat(zoom, axis=0).repeat(zoom, axis=1))
    page = Image.new("RGB", (max(picture.width, _LEAST_SIDE), picture.height + _CAPTION_HEIGHT), "white")
    page.paste(picture, ((page.width - picture.width) // 2, 0))
    caption = f"pass {count}: the attractor" if count == last else f"pass {count} of {last}"
    ImageDraw.Draw(page).text((6, picture.height + 4), caption, "black", ImageFont.load_default(15))
    return page
