"""Results as JSON and CSV, for programs. Both have nothing for a figure that is not finite."""

import dataclasses
import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from rbfis_codec.analysis.curves import Measure, Point
from rbfis_codec.analysis.results import Result
from rbfis_codec.analysis.tables import as_csv

_FIGURES = [field.name for field in dataclasses.fields(Point)]


def of_picture(result: Result) -> dict[str, Any]:
    height, width, channels = result.shape
    rates = []
    for number, (rate, size) in enumerate(zip(result.rates, result.sizes, strict=True)):
        matches = {key: entry.matches[number] for key, entry in result.present.items()}
        codecs = {key: {"reached": it.reached, **_figures(it.nearest)} for key, it in matches.items()}
        rates.append({"bpp": rate, "bytes": size, "codecs": codecs})
    return {
        "file": result.file,
        "method": result.choices.methods[0],
        "width": width,
        "height": height,
        "channels": channels,
        "dtype": result.dtype,
        "peak": result.peak,
        "rates": rates,
        "curves": {key: list(map(_figures, entry.curve)) for key, entry in result.present.items()},
        **_bd_rates([result]),
        "absent": {key: entry.absent for key, entry in result.entries.items() if entry.absent},
    }


def of_set(results: Sequence[Result], failed: dict[str, str]) -> dict[str, Any]:
    return {
        "method": results[0].choices.methods[0],
        "pictures": list(map(of_picture, results)),
        **_bd_rates(results),
        "failed": dict(failed),
    }


def csv_of(results: Sequence[Result]) -> str:
    """A row for each picture, rate and codec."""
    rows = []
    for result in results:
        for number, rate in enumerate(result.rates):
            for key, entry in result.present.items():
                match = entry.matches[number]
                rows.append([result.file, rate, key, match.reached, *_figures(match.nearest).values()])
    return as_csv(["file", "target_bpp", "codec", "reached", *_FIGURES], rows)


def _figures(point: Point | None) -> dict[str, Any]:
    if point is None:
        return dict.fromkeys(_FIGURES)
    return dataclasses.asdict(point) | {"psnr": point.psnr if math.isfinite(point.psnr) else None}


def _bd_rates(results: Sequence[Result]) -> dict[str, Any]:
    """The means over the pictures that have one."""
    choices = results[0].choices

    def mean(method: str, peer: str, measure: Measure) -> float | None:
        known = [rate for it in results if (rate := it.versus(method, peer, measure)) is not None]
        return fmean(known) if known else None

    def by_peer(method: str) -> dict[str, Any]:
        peers = [
            peer for peer in choices.peers if any(choices.rival(method, peer) in it.present for it in results)
        ]
        return {
            peer: {measure: mean(method, peer, measure) for measure in results[0].measures} for peer in peers
        }

    found = {"bd_rate": by_peer(choices.methods[0])}
    if len(choices.methods) > 1:
        found["bd_rate_by_method"] = {method: by_peer(method) for method in choices.methods}
    return found
