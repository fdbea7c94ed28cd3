"""The pictures and the settings of one run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

import rbfis_codec as rc
from rbfis_codec import folders
from rbfis_codec.cli import background, terminal
from rbfis_codec.pictures import read_picture, to_grey
from rbfis_codec.workers import cores

Result = TypeVar("Result")


class Variant(NamedTuple):
    """One way to run rbfis."""

    method: str
    maps: bool = True
    effort: int = 4
    tune: str = "psnr"


def load_pictures(folder: Path, every: int, colour: bool) -> dict[str, np.ndarray]:
    """The folder's pictures by name, all grey or all RGB, without alpha."""
    pictures = {}
    for name in folders.contents(str(folder), folders.is_picture, recursive=False).taken[::every]:
        picture = read_picture(folder / name)
        samples = np.atleast_3d((picture if colour else to_grey(picture)).samples)
        if samples.dtype != np.uint8 or (colour and samples.shape[2] < 3):
            terminal.say(f"{folder / name}: left out, as it is not {'8-bit colour' if colour else '8-bit'}")
        else:
            pictures[str(name)] = np.ascontiguousarray(samples[..., :3] if colour else samples[..., 0])
    if not pictures:
        raise rc.RbfisError(f"{folder}: no pictures to measure")
    return pictures


@dataclass
class Suite:
    pictures: dict[str, np.ndarray]
    colour: bool
    methods: Sequence[str]
    efforts: Sequence[int]
    jobs: int | None
    each: bool
    slow: bool
    plot: Path
    repeats: int
    megapixels: float
    against: Path | None
    megasamples: float
    photograph: Path | None

    def pictures_and_photograph(self) -> dict[str, np.ndarray]:
        if self.photograph is None:
            return self.pictures
        return self.pictures | {self.photograph.name: read_picture(self.photograph).samples}

    def rates(self, grey_rates: Sequence[float]) -> list[float]:
        return [rate * (2 if self.colour else 1) for rate in grey_rates]

    def map(
        self, doing: str, measure: Callable[[np.ndarray], Result], *, timed: bool = False
    ) -> list[Result]:
        """`measure` of each picture. Timed work gets the process to itself."""
        pictures = list(self.pictures.values())
        if timed:
            with terminal.Bar(doing) as bar:
                return [bar.draw(done / len(pictures)) or measure(p) for done, p in enumerate(pictures)]
        results: dict[int, Result] = {}
        background.run_all(
            terminal.Bar(doing),
            [lambda progress, samples=samples: measure(samples) for samples in pictures],
            lambda number, outcome: results.update({number: outcome.result()}),
            self.jobs or cores(),
        )
        return [results[number] for number in range(len(pictures))]
