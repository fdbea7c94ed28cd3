"""The codecs that rbfis is measured against, each set up for its best PSNR if it can be."""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image, features

from rbfis_codec.analysis.curves import Point
from rbfis_codec.analysis.measures import Valid
from rbfis_codec.errors import RbfisError

_CLOSE = 0.005  # a file within this share of the wanted size ends the search
_TRIES = 8
_OF_COLOUR = ("mct", "subsampling")


@dataclass(frozen=True)
class Peer:
    """A codec with one setting, which makes files larger as it rises."""

    title: str
    format: str  # Pillow's name for it
    feature: str  # and for the library behind it
    options: Callable[[Any], dict[str, Any]]  # of Image.save, for a setting
    ladder: tuple[float, ...]  # settings that trace the curve at the usual rates
    ends: tuple[float, float] = (0, 100)
    whole: bool = True  # only whole numbers are settings

    def encode(self, samples: np.ndarray, setting: float, **more: Any) -> bytes:
        """The file for 8-bit `samples`. A picture that the codec cannot take is an RbfisError."""
        if samples.dtype != np.uint8:
            raise RbfisError("Pillow writes it with 8 bits a sample only")
        if not features.check(self.feature):
            raise RbfisError("this build of Pillow lacks it")
        options = self.options(setting) | more
        if samples.ndim == 2:
            options = {key: value for key, value in options.items() if key not in _OF_COLOUR}
        file = io.BytesIO()
        try:
            Image.fromarray(samples).save(file, self.format, **options)
        except (OSError, ValueError, RuntimeError) as error:
            raise RbfisError(f"it cannot take this picture ({error})") from error
        return file.getvalue()

    def decode(self, data: bytes, like: np.ndarray) -> np.ndarray:
        """The samples of a file that `encode` made of `like`."""
        opener = Image.OPEN[self.format][0]  # Image.open would apply Pillow's own size limit
        with opener(io.BytesIO(data), "") as image:
            return np.asarray(image.convert("RGB" if like.ndim == 3 else "L"))

    def files(self, samples: np.ndarray, tick: Callable[[], None], valid: Valid) -> "Files":
        return Files(self, samples, tick, valid)


class _JpegXl(Peer):
    """Pillow lacks it. The setting is 1 over its distance, and it is always tuned for the eye."""

    def encode(self, samples: np.ndarray, setting: float, **more: Any) -> bytes:
        import imagecodecs

        if samples.dtype != np.uint8:
            raise RbfisError("it is tuned for the eye, and these samples are no 8-bit picture")
        return bytes(imagecodecs.jpegxl_encode(samples, **self.options(setting), **more))

    def decode(self, data: bytes, like: np.ndarray) -> np.ndarray:
        import imagecodecs

        return imagecodecs.jpegxl_decode(data, numthreads=1)


class _DeepJpeg2000(Peer):
    """JPEG 2000 for samples of more than 8 bits, which it gets stretched over 16. The setting is a PSNR."""

    def encode(self, samples: np.ndarray, setting: float, **more: Any) -> bytes:
        import imagecodecs

        low, unit = self._stretch(samples)
        stretched = np.rint((samples.astype(np.float64) - low) / unit).astype(np.uint16)
        return bytes(imagecodecs.jpeg2k_encode(stretched, **self.options(setting), **more))

    def decode(self, data: bytes, like: np.ndarray) -> np.ndarray:
        import imagecodecs

        low, unit = self._stretch(like)
        values = imagecodecs.jpeg2k_decode(data) * unit + low
        return (values if like.dtype.kind == "f" else np.rint(values)).astype(like.dtype)

    @staticmethod
    def _stretch(samples: np.ndarray) -> tuple[float, float]:
        low, high = float(samples.min()), float(samples.max())
        return low, (high - low or 1) / 65535


def avif(speed: int, tune: str = "psnr") -> Peer:
    """With all of its chroma, which counts in RGB PSNR as much as luma does."""
    options = {"speed": speed, "subsampling": "4:4:4", "advanced": {"tune": tune}}
    ladder = (4, 16, 30, 44, 58, 72, 84, 92)
    return Peer("AVIF", "AVIF", "avif", lambda quality: {"quality": quality, **options}, ladder)


PEERS = {
    "jpeg": Peer(
        "JPEG",
        "JPEG",
        "jpg",
        lambda quality: {"quality": quality, "optimize": True},
        ladder=(2, 4, 7, 12, 20, 30, 45, 60, 75, 85, 92, 96),
        ends=(1, 100),
    ),
    "jpeg2000": Peer(  # the 9/7 wavelet in a bare codestream; the setting is bits a sample
        "JPEG 2000",
        "JPEG2000",
        "jpg_2000",
        lambda bits: {"quality_layers": [8 / bits], "irreversible": True, "no_jp2": True, "mct": 1},
        ladder=tuple(8 / ratio for ratio in (200, 128, 80, 50, 32, 22, 16, 11, 8, 5)),
        ends=(1e-4, 8),
        whole=False,
    ),
    "webp": Peer(
        "WebP",
        "WEBP",
        "webp",
        lambda quality: {"quality": quality, "method": 6},
        ladder=(0, 3, 10, 25, 50, 75, 85, 92, 97),
    ),
    "avif": avif(speed=6),
    "jpegxl": _JpegXl(
        "JPEG XL",
        "",
        "",
        lambda closeness: {"distance": 1 / closeness, "effort": 7, "numthreads": 1},
        ladder=tuple(1 / distance for distance in (24, 16, 10, 6.5, 3.5, 1.8, 0.9, 0.45)),
        ends=(1 / 25, 1 / 0.05),
        whole=False,
    ),
}
_DEEP_JPEG2000 = _DeepJpeg2000(
    "JPEG 2000",
    "JPEG2000",
    "jpg_2000",
    lambda psnr: {"level": psnr, "codecformat": "j2k", "reversible": False, "mct": True, "planar": False},
    ladder=tuple(range(16, 84, 4)),
    ends=(1, 120),
    whole=False,
)


def peers_for(samples: np.ndarray) -> dict[str, Peer]:
    """PEERS, with the JPEG 2000 that suits the sample type."""
    return PEERS if samples.dtype == np.uint8 else PEERS | {"jpeg2000": _DEEP_JPEG2000}


class Files:
    """What one peer makes of one picture. No setting is encoded twice."""

    def __init__(
        self, peer: Peer, samples: np.ndarray, tick: Callable[[], None] = lambda: None, valid: Valid = None
    ) -> None:
        self._peer, self._samples, self._tick, self._valid = peer, samples, tick, valid
        self._made: dict[float, bytes] = {}

    def at(self, setting: float) -> bytes:
        """The file for one setting."""
        if setting not in self._made:
            self._tick()
            self._made[setting] = self._encode(setting)
        return self._made[setting]

    def _encode(self, setting: float) -> bytes:
        return self._peer.encode(self._samples, setting)

    def decode(self, data: bytes) -> np.ndarray:
        """The samples of one of these files."""
        self._tick()
        return self._peer.decode(data, self._samples)

    def curve(self, settings: Iterable[float] | None = None) -> list[Point]:
        """The file of each setting, decoded and measured. By default the settings are the peer's ladder."""
        files = map(self.at, settings or self._peer.ladder)
        return [Point.of(data, self._samples, self.decode(data), self._valid) for data in files]

    def nearest(self, size: int) -> bytes:
        """The file whose length is nearest to `size`, on either side."""
        low, high = self._bracket(size)
        for _ in range(_TRIES):
            under, over = len(self.at(low)), len(self.at(high))
            if not under < size < over or min(size - under, over - size) <= _CLOSE * size:
                break
            guess = low + (high - low) * min(max((size - under) / (over - under), 0.1), 0.9)
            if self._peer.whole:
                guess = min(max(round(guess), low + 1), high - 1)
            if not low < guess < high:
                break
            low, high = (guess, high) if len(self.at(guess)) < size else (low, guess)
        return min(self.at(low), self.at(high), key=lambda data: abs(len(data) - size))

    def _bracket(self, size: int) -> tuple[float, float]:
        """Neighbouring rungs of the ladder with `size` between their files, or the end that is nearest."""
        below = self._peer.ends[0]
        for setting in (*self._peer.ladder, self._peer.ends[1]):
            if len(self.at(setting)) >= size:
                return below, setting
            below = setting
        return below, below
