"""Against the best in colour: by a perceptual measure, and against VVC's reference encoder by PSNR."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import rbfis_codec as rc
from bench.markdown import table
from bench.suite import Suite, Variant
from rbfis_codec.analysis.curves import Point, bd_rate
from rbfis_codec.analysis.measures import has_ssimulacra2
from rbfis_codec.analysis.peers import PEERS, Files, Peer, avif
from rbfis_codec.analysis.reports import percent

VISUAL_SPAN = (50, 85)  # of SSIMULACRA2: from medium quality to excellent
_VISUAL_QUALITIES = (12, 35, 70, 90)
_VISUAL_PEERS = (  # the measure is slow, so each has just the four settings that cover the span
    replace(PEERS["jpeg"], ladder=(25, 55, 80, 95)),
    replace(PEERS["webp"], ladder=(25, 60, 85, 96)),
    replace(PEERS["jpegxl"], ladder=tuple(1 / distance for distance in (6.5, 3.5, 1.8, 0.9))),
    replace(avif(speed=6, tune="iq"), ladder=(30, 50, 70, 88)),
)
# The means over the Kodak pictures at fixed quantisers, as CompressAI publishes them:
# github.com/InterDigitalInc/CompressAI, results/image/kodak/vtm.json.
_VTM_BPP = (0.04824, 0.11250, 0.24582, 0.49055, 0.87481, 1.43085, 2.32461)
_VTM_PSNR = (26.145, 28.493, 31.200, 34.262, 37.420, 40.424, 43.506)
_VTM_QUALITIES = (12, 35, 75, 92)
_KODAK_SIDES = [[512, 768]] * 24


def ssimulacra2_curve(samples: np.ndarray, peer: Peer) -> list[Point]:
    """The peer's ladder, with SSIMULACRA2."""
    files = Files(peer, samples)
    copies = ((data, files.decode(data)) for data in map(files.at, peer.ladder))
    return [Point.of(data, samples, copy).with_ssimulacra2(samples, copy) for data, copy in copies]


def by_eye(suite: Suite) -> Iterator[str]:
    def own(samples: np.ndarray, method: str) -> list[Point]:
        files = _own_files(samples, _VISUAL_QUALITIES, method=method, tune="visual")
        return [Point.of(data, samples, copy).with_ssimulacra2(samples, copy) for data, copy in files]

    yield "## By eye"
    if not (suite.colour and has_ssimulacra2()):
        yield "Not measured: it needs `--colour` and the package `ssimulacra2`."
        return
    peers = [suite.map(peer.title, lambda s, p=peer: ssimulacra2_curve(s, p)) for peer in _VISUAL_PEERS]
    rows = []
    for method in suite.methods:
        curves = suite.map(method, lambda s, m=method: own(s, m))
        pairs = (zip(curves, theirs, strict=True) for theirs in peers)
        rows.append(
            [method, *(percent([bd_rate(*pair, "ssimulacra2", VISUAL_SPAN) for pair in it]) for it in pairs)]
        )
    yield (
        "BD-rate at equal SSIMULACRA2 from {} to {}, as a mean over the pictures.\n".format(*VISUAL_SPAN)
        + 'rbfis has `tune="visual"`, AVIF speed 6, 4:4:4 and `tune=iq`, and JPEG XL effort 7.'
    )
    yield table(["method", *(f"vs {peer.title}" for peer in _VISUAL_PEERS)], rows)


def against_vtm(suite: Suite) -> Iterator[str]:
    def own(samples: np.ndarray, variant: Variant) -> list[tuple[float, float]]:
        files = _own_files(samples, _VTM_QUALITIES, **variant._asdict())
        return [(point.bpp, point.psnr) for point in (Point.of(data, samples, copy) for data, copy in files)]

    yield "## Against VVC"
    if not suite.colour or [sorted(samples.shape[:2]) for samples in suite.pictures.values()] != _KODAK_SIDES:
        yield "Not measured: the published curve is that of the 24 Kodak pictures, with `--colour`."
        return
    variants = [Variant(method, effort=effort) for method in suite.methods for effort in suite.efforts or [4]]
    means = {it: np.mean(suite.map(it.method, lambda s, v=it: own(s, v)), axis=0) for it in variants}
    yield (
        "BD-rate at equal RGB PSNR against VTM, the reference encoder, as CompressAI publishes it.\n"
        "Both curves are means over the pictures at fixed settings. They compare only if these are Kodak's."
    )
    rows = ([it.method, str(it.effort), percent([versus_vtm(curve)])] for it, curve in means.items())
    yield table(["method", "effort", "vs VTM"], rows)


def versus_vtm(curve: Sequence[Sequence[float]]) -> float | None:
    """The BD-rate of rows of (bpp, PSNR)."""
    published = zip(_VTM_BPP, _VTM_PSNR, strict=True)
    return bd_rate(*([Point(0, bpp, psnr, None) for bpp, psnr in rows] for rows in (curve, published)))


def _own_files(
    samples: np.ndarray, qualities: Sequence[int], **options: Any
) -> Iterator[tuple[bytes, np.ndarray]]:
    for quality in qualities:
        data = rc.encode(samples, quality=quality, threads=1, **options)
        yield data, rc.decode(data, threads=1)
