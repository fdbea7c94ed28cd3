"""The codec against itself on a ladder of qualities: what each effort and each part of it earns."""

import dataclasses
import string
import textwrap
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
from PIL import Image, ImageDraw

import rbfis_codec as rc
from bench.markdown import table
from bench.speed import warm_up
from bench.suite import Suite, Variant
from rbfis_codec.analysis.curves import Point, bd_rate
from rbfis_codec.analysis.measures import psnr
from rbfis_codec.analysis.reports import percent
from rbfis_codec.encoder.planning import estimates
from rbfis_codec.methods.fractal.layout import EDGE, GUIDED, NEARBY, REPEAT
from rbfis_codec.methods.fractal.search.efforts import ALL_KINDS, EFFORTS

QUALITIES = (8, 25, 65)
_PAGE_SIZE = (576, 512)
_USUAL = Variant("fractal").effort
_KINDS = {"edge maps": EDGE, "domains nearby": NEARBY, "guided domains": GUIDED, "repeats": REPEAT}
_METHOD = "BD-rate at equal PSNR over qualities {}, {} and {}, as a mean over the pictures.".format(
    *QUALITIES
)

Files = list[list[bytes]]  # by picture and quality


def _files(suite: Suite, doing: str, timed: bool = False, **options: Any) -> Files:
    return suite.map(
        doing,
        lambda it: [rc.encode(it, quality=q, tune="psnr", threads=1, **options) for q in QUALITIES],
        timed=timed,
    )


def _curves(suite: Suite, files: Files, smooth: bool = True) -> list[list[Point]]:
    def point(samples: np.ndarray, data: bytes) -> Point:
        bpp = 8 * len(data) / samples.shape[0] / samples.shape[1]
        return Point(len(data), bpp, psnr(samples, rc.decode(data, smooth=smooth)), None)

    return [[point(it, data) for data in own] for it, own in zip(suite.pictures.values(), files, strict=True)]


def _change(curves: list[list[Point]], against: list[list[Point]]) -> str:
    return percent(list(map(bd_rate, curves, against)))


def earnings(suite: Suite) -> Iterator[str]:
    methods = [method for method in suite.methods if method != "paper"]
    text = dataclasses.replace(suite, pictures={"text": _page_of_text()}, colour=False)
    columns = {method: _earned(suite, method) for method in methods}
    columns |= {f"{method}, on text": _earned(text, method) for method in methods}
    yield "## What each part earns"
    yield f"The whole codec against itself without that part, on the same tables.\n{_METHOD}"
    parts = [*_KINDS, "all domains", "post-filter"]
    yield table(["part", *columns], zip(parts, *columns.values(), strict=True))


def _earned(suite: Suite, method: str) -> list[str]:
    """By each kind of domain, by all of them, and by the post-filter."""
    # The lossless file of a page of text may be the smaller one, and would then hide what the maps do.
    with mock.patch.object(estimates, "lossless_may_fit", return_value=False):
        files = _files(suite, method, method=method)
        without: list[list[list[Point]] | None] = []
        for name, kind in _KINDS.items():
            if kind == GUIDED and not suite.colour:
                without.append(None)
                continue
            other_kinds = EFFORTS[_USUAL]._replace(kinds=ALL_KINDS & ~(1 << kind))
            with mock.patch.dict(EFFORTS, {_USUAL: other_kinds}):
                without.append(_curves(suite, _files(suite, f"no {name}", method=method)))
        without.append(_curves(suite, _files(suite, "no domains", method=method, maps=False)))
    without.append(_curves(suite, files, smooth=False))
    whole = _curves(suite, files)
    return ["n/a" if curves is None else _change(whole, curves) for curves in without]


def _page_of_text() -> np.ndarray:
    """Words of random letters, as a screen would show them."""
    rng = np.random.default_rng(0)
    words = ("".join(rng.choice(list(string.ascii_lowercase), length)) for length in rng.integers(1, 9, 600))
    lines = textwrap.wrap(" ".join(words), 90)
    page = Image.new("L", _PAGE_SIZE, "white")
    ImageDraw.Draw(page).multiline_text((4, 4), "\n".join(lines), font_size=14)
    return np.asarray(page)


def efforts(suite: Suite) -> Iterator[str]:
    numbers, megapixels = (
        sorted({*(suite.efforts or EFFORTS), _USUAL}),
        sum(it[..., :1].size for it in map(np.atleast_3d, suite.pictures.values())) / 1e6,
    )

    def columns(method: str) -> list[list[str]]:
        warm_up(next(iter(suite.pictures.values())), Variant(method))
        seconds, curves = {}, {}
        for effort in numbers:
            start = time.process_time()
            files = _files(suite, f"{method}, effort {effort}", timed=True, method=method, effort=effort)
            seconds[effort], curves[effort] = time.process_time() - start, _curves(suite, files)
        times = [f"{seconds[effort] / megapixels / len(QUALITIES):.2f} s" for effort in numbers]
        return [times, [_change(curves[effort], curves[_USUAL]) for effort in numbers]]

    methods = [method for method in suite.methods if method != "paper"]
    yield "## Efforts"
    yield f"Processor time a megapixel on one thread, and bytes against effort {_USUAL}.\n{_METHOD}"
    head = ["effort", *(title for method in methods for title in (f"{method}, time", "bytes"))]
    yield table(
        head, zip(map(str, numbers), *(it for method in methods for it in columns(method)), strict=True)
    )
