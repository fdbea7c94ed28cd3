"""Results as lines and tables, for people."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

from rbfis_codec.analysis.choices import NO_DOMAINS, Choices
from rbfis_codec.analysis.curves import TITLES, Measure
from rbfis_codec.analysis.results import Match, Result
from rbfis_codec.analysis.tables import Block, Remark, Table

_MEANING = "at equal quality, where negative means fewer"


def of_two(found: dict[str, Any]) -> str:
    """What `measure` gave, on one line."""
    psnr = math.inf if found["psnr"] is None else found["psnr"]
    line = "identical" if found["identical"] else f"PSNR {psnr:.2f} dB"
    line += f", SSIM {_figure(found['ssim'], '.4f')}, largest error {found['max_error']:g}"
    if "valid_samples" in found:
        line += f", over {found['valid_samples']:,} valid samples"
    if found.get("unshared_holes"):
        line += f"; {found['unshared_holes']:,} are holes in only one"
    if "ssimulacra2" in found:
        line += f", SSIMULACRA2 {_figure(found['ssimulacra2'], '.1f')}"
    return line


def of_picture(result: Result) -> Iterator[Block]:
    choices = result.choices
    facts = f"{result.kind}, {_methods(choices)}"
    yield f"{result.name}: {facts}" if result.name else facts
    yield ""
    yield _files(result)
    if choices.peers:
        head = ["against", *(f"by {TITLES[measure]}" for measure in result.measures)]
        for method in choices.methods:
            yield ""
            yield f"BD-rate: bytes of {choices.key(method)} {_MEANING}"
            rows = [_against(result, method, peer) for peer in choices.peers]
            yield Table(head, rows, least_widths=(17, 11, 11, 16))
    yield from _footnotes([result])


def _files(result: Result) -> Table:
    head = ["bpp", "codec", "bytes", *(TITLES[measure] for measure in result.measures)]
    rows: list[list[str]] = []
    for number, (rate, size) in enumerate(zip(result.rates, result.sizes, strict=True)):
        label = f"{rate:g}"
        for entry in result.present.values():
            rows.append([label, entry.title, *_cells(entry.matches[number], size)][: len(head)])
            label = ""
        rows.append([])
    return Table(head, rows[:-1], names=2, least_widths=(7, 10, 11, 8, 8, 13))


def _cells(match: Match, size: int) -> list[str]:
    point = match.nearest
    if point is None:
        return [Remark(f"cannot reach {size:,} bytes")]
    is_exact = not math.isfinite(point.psnr)
    psnr = "exact" if is_exact else f"{point.psnr:.2f}"
    if not match.reached and is_exact and point.bytes < size:
        return [Remark(f"exact already in {point.bytes:,} bytes")]
    if not match.reached:
        return [Remark(f"cannot reach {size:,} bytes (nearest: {point.bytes:,}, PSNR {psnr})")]
    return [f"{point.bytes:,}", psnr, _figure(point.ssim, ".4f"), _figure(point.ssimulacra2, ".1f")]


def _against(result: Result, method: str, peer: str) -> list[str]:
    if absent := result.entries[result.choices.rival(method, peer)].absent:
        return [result.peer_title(peer), Remark(f"left out: {absent}")]
    return [result.peer_title(peer), *(percent([result.versus(method, peer, it)]) for it in result.measures)]


def of_set(results: Sequence[Result], failures: int) -> Iterator[Block]:
    choices = results[0].choices
    failed = f"; {failures:,} more could not be compared" if failures else ""
    yield f"{count_pictures(len(results))}, {_methods(choices)}{failed}"
    if not choices.peers:
        return
    head = [f"vs {results[0].peer_title(peer)}" for peer in choices.peers]

    def cells(some: Sequence[Result], method: str, measure: Measure) -> list[str]:
        return [percent([it.versus(method, peer, measure) for it in some]) for peer in choices.peers]

    for method in choices.methods:
        for measure in results[0].measures:
            yield ""
            yield f"BD-rate by {TITLES[measure]}: bytes of {choices.key(method)} {_MEANING}"
            rows = [[str(result.name), *cells([result], method, measure)] for result in results]
            yield Table(["picture", *head], [*rows, ["mean", *cells(results, method, measure)]])
    if len(choices.methods) > 1:
        for measure in results[0].measures:
            yield ""
            yield f"Mean BD-rate by {TITLES[measure]}"
            yield Table(["method", *head], [[it, *cells(results, it, measure)] for it in choices.methods])
    absences = Counter((it.title, it.absent) for each in results for it in each.entries.values() if it.absent)
    for (title, reason), count in absences.items():
        yield f"{title} is left out for {count_pictures(count)}: {reason}"
    yield from _footnotes(results)


def _footnotes(results: Sequence[Result]) -> Iterator[str]:
    choices = results[0].choices
    built_in = {key for key, peer in choices.peers.items() if peer is None}
    if NO_DOMAINS in choices.peers:
        yield f"{NO_DOMAINS} is the same method with every factor 0"
    if choices.span:
        yield "PSNR and SSIM count where JPEG 2000 has them between {:g} and {:g} bpp".format(*choices.span)
    if choices.options.tune == "visual":
        yield "rbfis, AVIF and JPEG XL are tuned for the eye, which PSNR does not reward"
    elif "jpegxl" in built_in and any("jpegxl" in result.present for result in results):
        yield "JPEG XL is tuned for the eye, which PSNR does not reward; AVIF is tuned for PSNR"


def _methods(choices: Choices) -> str:
    noun = "method" if len(choices.methods) == 1 else "methods"
    return f"{noun} {', '.join(choices.methods)}"


def count_pictures(count: int) -> str:
    return "1 picture" if count == 1 else f"{count:,} pictures"


def _figure(value: float | None, style: str) -> str:
    return "n/a" if value is None else format(value, style)


def mean(values: Sequence[float | None], style: str) -> str:
    """The mean in a format such as "{:+.1f} %". If some pictures gave no figure, it says how many did."""
    known = [value for value in values if value is not None]
    if not known:
        return "n/a"
    counted = f" ({len(known)} of {len(values)})" if len(known) < len(values) else ""
    return style.format(fmean(known)) + counted


def percent(values: Sequence[float | None]) -> str:
    return mean(values, "{:+.1f} %")
