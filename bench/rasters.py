"""Bytes and time under an error bound, beside the coders that scientists and mappers use."""

import contextlib
import functools
from collections.abc import Iterable, Iterator
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bench.markdown import table
from bench.raster_data import Raster, rasters
from bench.raster_peers import FILE, PEERS, RECIPES, ZARR, Recipe, Unfit, beside_a_mask
from bench.speed import cpu_seconds
from bench.suite import Suite

_SHARES = (1e-2, 1e-3, 1e-4, 0)  # of a raster's range, as bounds
_TIMED_SHARE = 1e-3


class Result(NamedTuple):
    size: int
    recipe: Recipe


class Case(NamedTuple):
    """One raster under one bound."""

    raster: Raster
    share: float
    bound: float
    results: dict[str, Result]  # by coder, of those that keep the bound

    def best_peer(self) -> str:
        return min((peer for peer in PEERS if peer in self.results), key=lambda peer: self.results[peer].size)

    def change(self, coder: str, other: str) -> float:
        """The first coder's bytes over the other's, in per cent."""
        return 100 * (self.results[coder].size / self.results[other].size - 1)


def against_peers(suite: Suite) -> Iterator[str]:
    yield "## Rasters"
    yield "Every bound is checked by decoding. A coder that cannot keep one has no figure."
    yield from tables(rasters(), suite.repeats)


def tables(rasters: Iterable[Raster], repeats: int) -> Iterator[str]:
    cases = [case for raster in rasters for case in _cases(raster)]
    yield "Medians over the rasters, of the change in bytes:"
    yield _summary(cases)
    yield "Bytes:"
    yield _sizes(cases)
    yield (
        f"Milliseconds to encode / decode under a bound of {_TIMED_SHARE:g} of the range: processor time, "
        f"warm, on one thread,\nthe least of {repeats}."
    )
    yield _times([case for case in cases if case.share == _TIMED_SHARE], repeats)


def keeps(samples: np.ndarray, decoded: np.ndarray, bound: float) -> bool:
    decoded = decoded.reshape(samples.shape)
    valid = np.isfinite(samples)
    errors = np.abs(samples[valid].astype(float) - decoded[valid])
    return np.array_equal(samples[~valid], decoded[~valid], equal_nan=True) and errors.max() <= bound


def _cases(raster: Raster) -> Iterator[Case]:
    samples = raster.samples
    width = float(np.nanmax(samples)) - float(np.nanmin(samples))
    recipes = {coder: _recipes(coder, samples) for coder in RECIPES}
    for share in _SHARES:
        bound = share * width if samples.dtype.kind == "f" else int(share * width)
        if share and not bound:
            continue  # the same as lossless
        results = {coder: best for coder in RECIPES if (best := _best(recipes[coder], samples, bound))}
        if FILE not in results or ZARR not in results:
            raise RuntimeError(f"rbfis missed the bound of {bound} on: {raster.name}")
        yield Case(raster, share, bound, results)


def _recipes(coder: str, samples: np.ndarray) -> list[Recipe]:
    holes = ~np.isfinite(samples)
    if coder not in PEERS or not holes.any():
        return RECIPES[coder]
    nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
    return [*RECIPES[coder], *(beside_a_mask(recipe, samples[tuple(nearest)]) for recipe in RECIPES[coder])]


def _best(recipes: list[Recipe], samples: np.ndarray, bound: float) -> Result | None:
    """The recipe with the fewest bytes, among those whose decoded samples keep the bound."""
    sound = []
    for recipe in recipes:
        with contextlib.suppress(Unfit):
            packed = recipe(samples, bound)
            if keeps(samples, packed.unpack(), bound):
                sound.append(Result(packed.size, recipe))
    return min(sound, key=lambda result: result.size, default=None)


def _summary(cases: list[Case]) -> str:
    rows = []
    for share in _SHARES:
        alike = [case for case in cases if case.share == share]
        if not alike:
            continue
        row = [_share_name(share)]
        for coder in (FILE, ZARR):
            changes = [case.change(coder, case.best_peer()) for case in alike]
            row += [f"{median(changes):+.1f} %", f"{sum(change < 0 for change in changes)} of {len(alike)}"]
        row.append(f"{median(case.change(ZARR, FILE) for case in alike):+.1f} %")
        rows.append(row)
    return table(
        ["bound", "file vs the best peer", "wins", "Zarr vs the best peer", "wins", "Zarr vs file"], rows
    )


def _sizes(cases: list[Case]) -> str:
    rows = []
    for case in cases:
        sizes = [f"{case.results[coder].size:,}" if coder in case.results else "" for coder in RECIPES]
        lead = f"{case.change(FILE, case.best_peer()):+.1f} %"
        rows.append([case.raster.name, _share_name(case.share), *sizes, lead])
    return table(["raster", "bound", *RECIPES, "file vs best"], rows)


def _times(cases: list[Case], repeats: int) -> str:
    def times(case: Case, coder: str) -> str:
        if coder not in case.results:
            return ""
        encode = functools.partial(case.results[coder].recipe, case.raster.samples, case.bound)
        return " / ".join(f"{1e3 * cpu_seconds(work, repeats):.0f}" for work in (encode, encode().unpack))

    rows = [[case.raster.name, *(times(case, coder) for coder in RECIPES)] for case in cases]
    return table(["raster", *RECIPES], rows)


def _share_name(share: float) -> str:
    return f"{share:g}" if share else "lossless"
