"""The decoder in a browser: its size, and its time beside the native one's. Needs Chromium and Playwright."""

import base64
import gzip
import timeit
from collections.abc import Iterator
from typing import Any

import numpy as np

import rbfis_codec as rc
from bench import browsers
from bench.markdown import literal, table
from bench.memory import equal_pieces, mosaic
from bench.speed import QUALITY
from bench.suite import Suite
from rbfis_codec import browser
from rbfis_codec.pictures import read_picture
from rbfis_codec.workers import cores

_WARM_UP = 4  # decodes, by when the browser has optimised the kernels
_MOSAIC_SIDE = 2828  # 8 megapixels
_TIMER = """async ([text, asImage]) => {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const start = performance.now();
  if (asImage) {
    const image = document.body.appendChild(new Image());
    image.src = `${URL.createObjectURL(new Blob([bytes]))}#.rfi`;
    await new Promise((onload, onerror) => Object.assign(image, { onload, onerror }));
    await image.decode();
  } else {
    await rbfisDecode(bytes);
  }
  return performance.now() - start;
}"""


def beside_native(suite: Suite) -> Iterator[str]:
    yield "## In a browser"
    if not browsers.find("chromium"):
        yield "Not measured: it needs Chromium."
        return
    from playwright.sync_api import sync_playwright

    module = browser.module_text()
    yield f"The module is {len(module.encode()):,} bytes, or {len(gzip.compress(module.encode())):,} gzipped."
    with sync_playwright() as playwright:
        engines = {
            name: browsers.launch(playwright, name) for name in browsers.COMMANDS if browsers.find(name)
        }
        yield from _small_pictures(suite, engines["chromium"], module)
        yield from _large_picture(suite, engines, module)


def _small_pictures(suite: Suite, chromium: Any, module: str) -> Iterator[str]:
    recipes = {method: {"method": method, "quality": QUALITY} for method in suite.methods}
    recipes["lossless"] = {"max_error": 0}
    rows = []
    for name, options in recipes.items():
        files = suite.map(name, lambda samples, given=options: rc.encode(samples, **given))
        page = _page_with_module(chromium, module, threads=1)
        warming = [_browser_time(page, files[0]) for _ in range(_WARM_UP)]
        in_browser, native = np.mean([_least_times(page, data, suite.repeats) for data in files], axis=0)
        page.close()
        ratio = f"{in_browser / native:.1f} x"
        rows.append(
            [name, _milliseconds(native), _milliseconds(in_browser), ratio, _milliseconds(warming[0])]
        )
    yield (
        f"Elapsed times in Chromium {chromium.version} at quality {QUALITY}, the least of {suite.repeats}.\n"
        "A page's first picture includes starting the worker, and unoptimised code."
    )
    yield table(["file", "native, one thread", "browser", "ratio", "a page's first picture"], rows)


def _large_picture(suite: Suite, engines: dict[str, Any], module: str) -> Iterator[str]:
    if suite.photograph:
        title, samples = literal(suite.photograph.name), read_picture(suite.photograph).samples
    else:
        title, samples = "A mosaic", mosaic(equal_pieces(list(suite.pictures.values())), _MOSAIC_SIDE)
    data = rc.encode(samples, method=suite.methods[0], quality=QUALITY)

    def in_new_page(engine: Any, threads: int, as_image: bool) -> float:
        page = _page_with_module(engine, module, threads)
        time = _browser_time(page, data, as_image)
        page.close()
        return time

    repeats = range(suite.repeats)
    native = [min(_native_time(data, threads) for _ in repeats) for threads in (1, cores())]
    rows = [["native", *map(_milliseconds, native), ""]]
    for name, engine in engines.items():
        cases = (1, False), (cores(), False), (cores(), True)
        times = [min(in_new_page(engine, *case) for _ in repeats) for case in cases]
        rows.append([f"{name.title()} {engine.version.partition('.')[0]}", *map(_milliseconds, times)])
    height, width = samples.shape[:2]
    yield (
        f"{title} of {width} x {height} pixels, as {len(data):,} bytes of {suite.methods[0]}. Each time in a "
        "browser is that of a\nnew page's first picture. An image is timed until it is ready to paint."
    )
    yield table(["decoder", "one thread", f"{cores()} threads", "in an `<img>`"], rows)


def _page_with_module(engine: Any, module: str, threads: int) -> Any:
    page = engine.new_page()
    page.evaluate(
        "(value) => { Object.defineProperty(navigator, 'hardwareConcurrency', { value }) }", threads
    )
    page.add_script_tag(content=module + "window.rbfisDecode = decode;", type="module")
    page.wait_for_function("'rbfisDecode' in window")
    return page


def _least_times(page: Any, data: bytes, repeats: int) -> np.ndarray:
    """In the browser and natively. They are taken by turns, so that both meet the same load."""
    return np.min(
        [(_browser_time(page, data), _native_time(data, threads=1)) for _ in range(repeats)], axis=0
    )


def _browser_time(page: Any, data: bytes, as_image: bool = False) -> float:
    return page.evaluate(_TIMER, [base64.b64encode(data).decode(), as_image])


def _native_time(data: bytes, threads: int) -> float:
    return 1000 * timeit.timeit(lambda: rc.decode(data, threads=threads), number=1)


def _milliseconds(time: float) -> str:
    return f"{time:,.0f} ms"
