"""Bytes at equal quality: against the peers, against the codec without domains, and without loss."""

import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image

import rbfis_codec as rc
from bench.markdown import literal, table
from bench.suite import Suite
from rbfis_codec.analysis import drawing
from rbfis_codec.analysis.choices import NO_DOMAINS
from rbfis_codec.analysis.comparison import Comparison
from rbfis_codec.analysis.curves import Measure, as_measured, quality_at
from rbfis_codec.analysis.peers import PEERS, avif
from rbfis_codec.analysis.reports import mean, percent
from rbfis_codec.analysis.results import Result
from rbfis_codec.atomic import write_atomically
from rbfis_codec.cli import background, terminal

RATES = (0.1, 0.25, 0.55, 1.2)  # bits per pixel at which rbfis is measured; all rates double in colour
SPAN = (0.125, 1.0)  # BD-rates cover the qualities that JPEG 2000 gives between these rates
MARGIN_RATES = (0.125, 2.0)  # the range over which no picture should be worse than JPEG
_PAST_THE_TOP = 2.1  # a rate that brings a curve past that range
_SLOW_AVIF = {"slow avif": replace(avif(speed=1), title="AVIF, speed 1")}
_LOSSLESS_PEERS: dict[str, dict[str, Any]] = {
    "PNG, optimised": {"format": "PNG", "optimize": True},
    "JPEG 2000, reversible": {"format": "JPEG2000", "no_jp2": True, "mct": 1},
    "WebP, lossless": {"format": "WEBP", "lossless": True, "method": 6},
}


def _compare(suite: Suite, rates: Sequence[float], **options: Any) -> Comparison:
    options |= {"bpp": suite.rates(rates), "method": suite.methods, "threads": suite.jobs}
    found = background.run_one(
        terminal.Bar("comparing"), lambda progress: rc.compare(suite.pictures, progress=progress, **options)
    )
    if found.failed:
        raise rc.RbfisError("not every picture could be compared")
    return found


def against_peers(suite: Suite) -> Iterator[str]:
    """What `rbfis compare FOLDER` gives, with the peers also set against each other, and the worst cases."""
    low, high = suite.rates(SPAN)
    found = _compare(
        suite, RATES, peers=[*PEERS, _SLOW_AVIF if suite.slow else {}, NO_DOMAINS], span=(low, high)
    )
    yield "## Compression"
    yield (
        "BD-rate: the change in bytes at equal quality, as a mean over the pictures.\n"
        f"Each is compared over the qualities that JPEG 2000 gives it from {low:g} to {high:g} bpp,\n"
        "cut to what both curves reach. JPEG XL is tuned for the eye, and AVIF for PSNR."
    )
    yield "### At equal PSNR"
    yield _bd_table(suite, found.results, "psnr")
    yield "### At equal SSIM, taken as -10 log10(1 - SSIM)"
    yield _bd_table(suite, found.results, "ssim")
    yield from _margins(suite, found.results)
    suite.plot.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(suite.plot, drawing.figure_bytes(found.plot(), suite.plot.suffix))
    yield f"The mean curves are in {literal(str(suite.plot))}."


def _bd_table(suite: Suite, results: Sequence[Result], measure: Measure) -> str:
    (middle,) = suite.rates([0.5])
    choices = results[0].choices
    variants = choices.variants()
    peers = [peer for peer in choices.peers if peer != NO_DOMAINS]

    def change(codec: str, against: str) -> str:
        return "" if codec == against else percent([it.bd_rate(codec, against, measure) for it in results])

    def row(codec: str) -> list[str]:
        if codec in variants:
            method, maps = variants[codec]
            title = method if maps else f"{method}, maps=False"
            earned = change(codec, choices.key(method, maps=False))
        else:
            title, earned = results[0].peer_title(codec), ""
        decibels = np.concatenate([quality_at(it.entries[codec].curve, [middle], measure) for it in results])
        known = [None if math.isnan(value) else value for value in as_measured(decibels, measure)]
        at_middle = mean(known, "{:.2f} dB" if measure == "psnr" else "{:.4f}")
        return [title, *(change(codec, peer) for peer in peers), earned, at_middle]

    head = [f"vs {results[0].peer_title(peer)}" for peer in peers]
    head += ["vs maps=False", f"at {middle:g} bpp, interpolated"]
    return table(["codec", *head], map(row, results[0].entries))


def _margins(suite: Suite, results: Sequence[Result]) -> Iterator[str]:
    low, high = suite.rates(MARGIN_RATES)
    rates, names = np.geomspace(low, high, 33).tolist(), list(map(literal, suite.pictures))
    tops = _compare(suite, [_PAST_THE_TOP], peers=["jpeg"]).results
    choices = results[0].choices
    summary, details = [], []
    for method in choices.methods:
        worst = [
            _worst_margin(parts, choices.key(method), rates) for parts in zip(results, tops, strict=True)
        ]
        known = [(margin, name) for margin, name in zip(worst, names, strict=True) if margin]
        margin, name = min(known, default=(None, ""))
        behind = sum(margin[0] < 0 for margin, _ in known)
        summary.append([method, _margin_cell(margin), name, f"{behind} of {len(known)}"])
        columns = [[percent([it.versus(method, peer, "psnr")]) for it in results] for peer in choices.peers]
        rows = zip(names, *columns, map(_margin_cell, worst), strict=True)
        head = [
            "picture",
            *(f"vs {results[0].peer_title(peer)}" for peer in choices.peers),
            "worst margin over JPEG",
        ]
        details += [f"### Each picture with {method}, at equal PSNR", table(head, rows)]
    yield "### The worst case against JPEG"
    yield f"The least lead in PSNR at equal size, from {low:g} to {high:g} bpp wherever both curves reach."
    yield table(["method", "worst margin", "picture", "pictures ever behind"], summary)
    if suite.each:
        yield from details


def _worst_margin(parts: Sequence[Result], codec: str, rates: list[float]) -> tuple[float, float] | None:
    """The least lead over JPEG in dB, and its rate. `parts` are of one picture, at different rates."""
    own, jpeg = ([point for part in parts for point in part.entries[key].curve] for key in (codec, "jpeg"))
    leads = quality_at(own, rates) - quality_at(jpeg, rates)
    return min(
        ((lead, rate) for lead, rate in zip(leads, rates, strict=True) if np.isfinite(lead)), default=None
    )


def _margin_cell(margin: tuple[float, float] | None) -> str:
    return "{:+.2f} dB at {:.3g} bpp".format(*margin) if margin else "n/a"


def lossless(suite: Suite) -> Iterator[str]:
    def own_size(samples: np.ndarray, method: str) -> int:
        data = rc.encode(samples, max_error=0, method=method, threads=1)
        if not np.array_equal(rc.decode(data, threads=1), samples):
            raise AssertionError(f"method {method} lost something at max_error=0")
        return len(data)

    def peer_size(samples: np.ndarray, options: dict[str, Any]) -> int:
        file = io.BytesIO()
        Image.fromarray(samples).save(file, **options | ({} if suite.colour else {"mct": 0}))
        return file.tell()

    def jpegxl_size(samples: np.ndarray) -> int:
        return len(imagecodecs.jpegxl_encode(samples, lossless=True, effort=7, numthreads=1))

    sizes = {m: suite.map(f"lossless {m}", lambda s, m=m: own_size(s, m)) for m in suite.methods}
    sizes |= {name: suite.map(name, lambda s, o=o: peer_size(s, o)) for name, o in _LOSSLESS_PEERS.items()}
    sizes["JPEG XL, lossless, effort 7"] = suite.map("JPEG XL", jpegxl_size)
    png = np.array(sizes["PNG, optimised"])
    pixels = np.array([samples.shape[0] * samples.shape[1] for samples in suite.pictures.values()])

    def row(name: str) -> list[str]:
        change = 100 * (sizes[name] / png - 1)
        versus = [percent(change), percent([change.max()])] if name != "PNG, optimised" else ["", ""]
        return [name, mean(8 * (sizes[name] / pixels), "{:.3f}"), *versus]

    yield "## Lossless"
    yield "`max_error=0`, checked by decoding."
    yield table(["codec", "mean bpp", "vs PNG", "vs PNG, worst picture"], map(row, sizes))
