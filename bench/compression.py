"""Bytes at equal quality: against the peers, against the codec without domains, and without loss."""

import io
import math
from collections.abc import Iterator
from typing import Any

import imagecodecs
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import rbfis_codec as rc
from bench.markdown import literal, mean, percent, table
from bench.suite import RATES, SLOW_AVIF, SPAN, Codec, Suite, Variant, own_curve, title
from rbfis_codec.analysis import drawing
from rbfis_codec.analysis.curves import Measure, Point, quality_at
from rbfis_codec.analysis.peers import PEERS, Files
from rbfis_codec.atomic import write_atomically

MARGIN_RATES = (0.125, 2.0)  # the range over which no picture should be worse than JPEG
_PAST_THE_TOP = 2.1  # a rate that brings a curve past that range
_JPEG_ENDS = (1, 98, 100)  # qualities that do the same for JPEG
_METHOD_COLOURS = {"fractal": drawing.RED, "hybrid": drawing.ORANGE, "paper": "#222222"}
_LOSSLESS_PEERS: dict[str, dict[str, Any]] = {
    "PNG, optimised": {"format": "PNG", "optimize": True},
    "JPEG 2000, reversible": {"format": "JPEG2000", "no_jp2": True, "mct": 1},
    "WebP, lossless": {"format": "WEBP", "lossless": True, "method": 6},
}


def against_peers(suite: Suite) -> Iterator[str]:
    codecs: list[Codec] = [Variant(method, maps) for method in suite.methods for maps in (True, False)]
    codecs += suite.peers
    low, high = suite.rates(SPAN)
    yield "## Compression"
    yield (
        "BD-rate: the change in bytes at equal quality, as a mean over the pictures.\n"
        f"Each is compared over the qualities that JPEG 2000 gives it from {low:g} to {high:g} bpp,\n"
        "cut to what both curves reach. JPEG XL is tuned for the eye, and AVIF for PSNR."
    )
    yield "### At equal PSNR"
    yield _bd_table(suite, codecs, "psnr")
    yield "### At equal SSIM, taken as -10 log10(1 - SSIM)"
    yield _bd_table(suite, codecs, "ssim")
    yield from _margins(suite)
    suite.plot.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(suite.plot, drawing.figure_bytes(_plot(suite, codecs), suite.plot.suffix))
    yield f"The mean curves are in {literal(str(suite.plot))}."


def _bd_table(suite: Suite, codecs: list[Codec], measure: Measure) -> str:
    (middle,) = suite.rates([0.5])

    def row(codec: Codec) -> list[str]:
        cells = [
            "" if peer == codec else percent(suite.bd_rates(codec, peer, measure)) for peer in suite.peers
        ]
        if isinstance(codec, Variant) and codec.maps:
            cells.append(percent(suite.bd_rates(codec, codec._replace(maps=False), measure)))
        else:
            cells.append("")
        values = [_shown(quality_at(curve, [middle], measure)[0], measure) for curve in suite.curves(codec)]
        known = [None if math.isnan(value) else value for value in values]
        return [title(codec), *cells, mean(known, "{:.2f} dB" if measure == "psnr" else "{:.4f}")]

    head = [
        *(f"vs {title(peer)}" for peer in suite.peers),
        "vs maps=False",
        f"at {middle:g} bpp, interpolated",
    ]
    return table(["codec", *head], map(row, codecs))


def _shown(decibels: Any, measure: Measure) -> Any:
    return decibels if measure == "psnr" else 1 - 10 ** (-decibels / 10)


def _margins(suite: Suite) -> Iterator[str]:
    low, high = suite.rates(MARGIN_RATES)
    rates, names = np.geomspace(low, high, 33).tolist(), list(map(literal, suite.pictures))
    ends = suite.map("JPEG's ends", lambda samples: Files(PEERS["jpeg"], samples).curve(_JPEG_ENDS))
    jpeg = list(map(list.__add__, suite.curves("jpeg"), ends))
    summary, details = [], []
    for variant in map(Variant, suite.methods):
        tops = suite.map(title(variant), lambda s, v=variant: own_curve(s, v, suite.rates([_PAST_THE_TOP])))
        curves = map(list.__add__, suite.curves(variant), tops)
        worst = [_worst_margin(own, peer, rates) for own, peer in zip(curves, jpeg, strict=True)]
        known = [(margin, name) for margin, name in zip(worst, names, strict=True) if margin]
        margin, name = min(known, default=(None, ""))
        behind = sum(margin[0] < 0 for margin, _ in known)
        summary.append([title(variant), _margin_cell(margin), name, f"{behind} of {len(known)}"])
        columns = [[percent([value]) for value in suite.bd_rates(variant, peer)] for peer in suite.peers]
        rows = zip(names, *columns, map(_margin_cell, worst), strict=True)
        head = ["picture", *(f"vs {title(peer)}" for peer in suite.peers), "worst margin over JPEG"]
        details += [f"### Each picture with {title(variant)}, at equal PSNR", table(head, rows)]
    yield "### The worst case against JPEG"
    yield f"The least lead in PSNR at equal size, from {low:g} to {high:g} bpp wherever both curves reach."
    yield table(["method", "worst margin", "picture", "pictures ever behind"], summary)
    if suite.each:
        yield from details


def _worst_margin(own: list[Point], peer: list[Point], rates: list[float]) -> tuple[float, float] | None:
    """The least lead in dB, and its rate."""
    leads = quality_at(own, rates) - quality_at(peer, rates)
    return min(
        ((lead, rate) for lead, rate in zip(leads, rates, strict=True) if np.isfinite(lead)), default=None
    )


def _margin_cell(margin: tuple[float, float] | None) -> str:
    return "{:+.2f} dB at {:.3g} bpp".format(*margin) if margin else "n/a"


def _plot(suite: Suite, codecs: list[Codec]) -> Figure:
    """Each curve is the mean over the pictures, at the rates that all of them reach."""
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    rates = np.geomspace(*suite.rates([RATES[0], 0.95 * RATES[-1]]), 96).tolist()
    panels: dict[Measure, str] = {"psnr": "mean PSNR (dB)", "ssim": "mean SSIM"}
    for axes, (measure, label) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for codec in codecs:
            if isinstance(codec, str):
                colour = drawing.CODEC_COLOURS["avif" if codec == SLOW_AVIF else codec]
                style = {"color": colour, "lw": 1.2, "ls": "--" if codec == SLOW_AVIF else "-"}
            elif codec.maps:
                style = {"color": _METHOD_COLOURS[codec.method], "lw": 2.2}
            elif codec.method == "fractal":
                style = {"color": _METHOD_COLOURS[codec.method], "lw": 1.2, "ls": ":"}
            else:
                continue
            values = [_shown(quality_at(curve, rates, measure), measure) for curve in suite.curves(codec)]
            axes.plot(rates, np.mean(values, axis=0), label=title(codec), **style)
        drawing.style_rate_axes(axes, label)
        axes.set_xlim(rates[0], rates[-1])
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
    return figure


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
