"""Colour photographs at everyday qualities, with default settings, beside JPEG at the same numbers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import rbfis_codec as rc
from bench.leaders import ssimulacra2_curve
from bench.markdown import table
from bench.suite import Suite
from rbfis_codec.analysis.curves import Point, bd_rate
from rbfis_codec.analysis.measures import has_ssimulacra2
from rbfis_codec.analysis.peers import PEERS, avif
from rbfis_codec.analysis.reports import percent

_QUALITIES = (50, 75, 90)
_TOP_QUALITY = 96  # for the curves to cover the span
_SPAN = (70, 90)  # of SSIMULACRA2: from high quality to very high
_PEERS = (
    replace(PEERS["jpeg"], ladder=(*_QUALITIES, 97)),
    replace(PEERS["jpegxl"], ladder=tuple(1 / distance for distance in (3.5, 1.8, 0.9, 0.4))),
    replace(avif(speed=6, tune="iq"), ladder=(50, 70, 85, 95)),
)

Curves = list[list[Point]]  # by picture and quality


def beside_jpeg(suite: Suite) -> Iterator[str]:
    yield "## Everyday qualities"
    if not has_ssimulacra2():
        yield "Not measured: it needs the package `ssimulacra2`."
        return
    peers = [
        suite.map(peer.title, lambda samples, it=peer: ssimulacra2_curve(samples, it)) for peer in _PEERS
    ]
    methods = [method for method in suite.methods if method != "paper"]
    own = {method: suite.map(method, lambda samples, it=method: _curve(samples, it)) for method in methods}

    yield "Against JPEG at the same quality: the mean over the pictures, and the worst picture."
    head = ["method, quality", "SSIMULACRA2", "worst", "PSNR", "worst", "bytes", "worst"]
    rows = (
        [f"{method}, {quality}", *_against_jpeg(curves, peers[0], number)]
        for method, curves in own.items()
        for number, quality in enumerate(_QUALITIES)
    )
    yield table(head, rows)

    yield "BD-rate at equal SSIMULACRA2 from {} to {}.".format(*_SPAN)
    rows = ([method, *(_change(curves, theirs) for theirs in peers)] for method, curves in own.items())
    yield table(["method", *(f"vs {peer.title}" for peer in _PEERS)], rows)


def _curve(samples: np.ndarray, method: str) -> list[Point]:
    curve = []
    for quality in (*_QUALITIES, _TOP_QUALITY):
        data = rc.encode(samples, quality=quality, method=method, threads=1)
        copy = rc.decode(data, threads=1)
        curve.append(Point.of(data, samples, copy).with_ssimulacra2(samples, copy))
    return curve


def _against_jpeg(own: Curves, jpeg: Curves, number: int) -> list[str]:
    pairs = [(ours[number], theirs[number]) for ours, theirs in zip(own, jpeg, strict=True)]
    scores = [ours.ssimulacra2 - theirs.ssimulacra2 for ours, theirs in pairs]
    decibels = [ours.psnr - theirs.psnr for ours, theirs in pairs]
    sizes = [ours.bytes / theirs.bytes for ours, theirs in pairs]
    return [
        *(f"{figure:+.1f}" for figure in (np.mean(scores), min(scores))),
        *(f"{figure:+.1f} dB" for figure in (np.mean(decibels), min(decibels))),
        *(f"{figure:.2f} x" for figure in (np.mean(sizes), max(sizes))),
    ]


def _change(own: Curves, peer: Curves) -> str:
    return percent([bd_rate(*pair, "ssimulacra2", _SPAN) for pair in zip(own, peer, strict=True)])
