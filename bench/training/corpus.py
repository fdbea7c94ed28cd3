"""Build the training pictures from Debian packages, scikit-image's samples, rendered text and terrain.

python -m bench.training.corpus FOLDER [UNPACKED]

UNPACKED is a folder into which the packages have been unpacked. Without it, apt-get downloads them (330 MB).
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import skimage
from PIL import Image, ImageDraw, ImageFont

SIDE = 384

PACKAGES = (
    "fonts-liberation",
    "libjxl-testdata",
    "lomiri-wallpapers-16.04",
    "lomiri-wallpapers-20.04",
    "mate-backgrounds",
    "opencv-doc",
    "palapeli-data",
    "plasma-workspace-wallpapers",
    "tuxpaint-data",
)
# Under usr/share/:
_PHOTOGRAPHS = (
    "backgrounds/*.jpg",
    "backgrounds/mate/nature/*.jpg",
    "backgrounds/mate/abstract/Elephants.jpg",
    "wallpapers/*/contents/images/2560x1600.jpg",
    "palapeli/collection/*.jpg",
    "tuxpaint/templates/*.jpg",
    "doc/opencv-doc/examples/text/scenetext0*.jpg",
    "libjxl-testdata/external/wesaturate/500px/*_srgb8.png",
    "libjxl-testdata/jxl/flower/flower.png",
)
_SCREENSHOTS = "doc/opencv-doc/opencv4/html/0[2-8]_*.jpg"
_FONTS = "fonts/truetype/liberation/*-Regular.ttf"
_SAMPLES = "brick.png", "grass.png", "gravel.png", "ihc.png", "rocket.jpg"  # that test_images/ does not have

_SHRUNK_SIDE = 2 * SIDE  # shrinking removes the traces of earlier compression
_PAGES, _TERRAINS = 8, 6
_LETTERS = "eeeetttaaaooiinnsshhrrdllcumwfgypbvk"  # about as often as English has them


def build(folder: Path, unpacked: Path) -> None:
    share = unpacked / "usr" / "share"
    rng = np.random.default_rng(0)
    photographs = [path for pattern in _PHOTOGRAPHS for path in sorted(share.glob(pattern))]
    if not photographs:
        raise SystemExit(f"{unpacked}: none of the packages has been unpacked here")
    photographs += [Path(skimage.data_dir, name) for name in _SAMPLES]
    pictures = {
        "photograph": _crops(photographs, rng, shrink=True),
        "screenshot": _crops(sorted(share.glob(_SCREENSHOTS)), rng, shrink=False),
        "page": _pages(sorted(share.glob(_FONTS)), rng),
        "terrain": (_terrain(rng) for _ in range(_TERRAINS)),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for kind, images in pictures.items():
        for number, image in enumerate(images):
            image.save(folder / f"{kind}{number:03}.png")


def _crops(paths: list[Path], rng: np.random.Generator, shrink: bool) -> Iterator[Image.Image]:
    """One from each picture that is large enough."""
    for path in paths:
        with Image.open(path) as opened:
            image = opened.convert("RGB")
        if shrink and min(image.size) > _SHRUNK_SIDE:
            scale = _SHRUNK_SIDE / min(image.size)
            size = round(image.width * scale), round(image.height * scale)
            image = image.resize(size, Image.Resampling.LANCZOS)
        if min(image.size) >= SIDE:
            left, top = (int(rng.integers(side - SIDE + 1)) for side in image.size)
            yield image.crop((left, top, left + SIDE, top + SIDE))


def _pages(fonts: list[Path], rng: np.random.Generator) -> Iterator[Image.Image]:
    for number in range(_PAGES if fonts else 0):
        size = int(rng.integers(11, 22))
        font = ImageFont.truetype(fonts[number % len(fonts)], size)
        page = Image.new("L", (SIDE, SIDE), "white")
        for top in range(0, SIDE, size * 4 // 3):
            words = ("".join(rng.choice(list(_LETTERS), length)) for length in rng.integers(1, 9, 24))
            ImageDraw.Draw(page).text((4, top), " ".join(words), font=font)
        yield page


def _terrain(rng: np.random.Generator) -> Image.Image:
    """A fractional Brownian surface, by spectral synthesis."""
    frequencies = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE)).clip(1 / SIDE)
    hurst = rng.uniform(0.6, 1.0)
    spectrum = np.fft.rfft2(rng.standard_normal((SIDE, SIDE))) / frequencies ** (1 + hurst)
    heights = np.fft.irfft2(spectrum)
    return Image.fromarray(np.rint(255 * (heights - heights.min()) / np.ptp(heights)).astype(np.uint8))


def _download(scratch: Path) -> None:
    subprocess.run(["apt-get", "download", *PACKAGES], cwd=scratch, check=True)
    for package in scratch.glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, scratch], check=True)


def main(folder: str, unpacked: str | None = None) -> None:
    if unpacked:
        build(Path(folder), Path(unpacked))
        return
    with tempfile.TemporaryDirectory() as scratch:
        _download(Path(scratch))
        build(Path(folder), Path(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
