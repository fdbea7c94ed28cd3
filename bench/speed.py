"""Times within one warm process, on one thread, as multiples of the peers' times."""

import functools
import time
from collections.abc import Callable, Iterator
from statistics import fmean

import numpy as np

import rbfis_codec as rc
from bench.markdown import table
from bench.suite import Suite, Variant
from rbfis_codec.analysis.measures import psnr
from rbfis_codec.analysis.peers import PEERS, Files

QUALITY = 50


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least processor time that `work` takes."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def warm_up(samples: np.ndarray, variant: Variant) -> None:
    """Have the kernels compiled or loaded, so that no time includes that."""
    rc.decode(rc.encode(samples[:128, :128], **variant._asdict()))


def _encode(samples: np.ndarray, variant: Variant, **target: float) -> bytes:
    return rc.encode(samples, threads=1, **variant._asdict(), **(target or {"quality": QUALITY}))


def _encoding_times(suite: Suite, variant: Variant, samples: np.ndarray) -> tuple[float, float]:
    """Of rbfis and of AVIF, taken one after the other so that both meet the same machine."""
    own = cpu_seconds(lambda: _encode(samples, variant), suite.repeats)
    return own, cpu_seconds(lambda: PEERS["avif"].encode(samples, QUALITY, max_threads=1), suite.repeats)


def _other_times(suite: Suite, variant: Variant, samples: np.ndarray) -> tuple[float, ...]:
    """Of decoding, of JPEG 2000's decoding, and of reaching the same file by a size and by a PSNR."""
    data, files = _encode(samples, variant), Files(PEERS["jpeg2000"], samples)
    same_size, reached = files.nearest(len(data)), min(psnr(samples, rc.decode(data)), 99)
    return (
        cpu_seconds(lambda: rc.decode(data, threads=1), suite.repeats),
        cpu_seconds(lambda: files.decode(same_size), suite.repeats),
        cpu_seconds(lambda: _encode(samples, variant, size=len(data))),
        cpu_seconds(lambda: _encode(samples, variant, psnr=reached)),
    )


def _means(suite: Suite, variant: Variant, times: Callable[..., tuple[float, ...]]) -> list[float]:
    warm_up(next(iter(suite.pictures.values())), variant)
    by_picture = suite.map(f"timing {variant.method}", functools.partial(times, suite, variant), timed=True)
    return list(map(fmean, zip(*by_picture, strict=True)))


def ratios(suite: Suite) -> Iterator[str]:
    def row(variant: Variant) -> list[str]:
        encode, avif = _means(suite, variant, _encoding_times)
        decode, jpeg2000, by_size, by_psnr = _means(suite, variant, _other_times)
        return [
            variant.method,
            *(f"{1000 * encode:,.0f} ms", f"{encode / avif:.1f} x"),
            *(f"{1000 * decode:,.0f} ms", f"{decode / jpeg2000:.1f} x"),
            *(f"{by_size / encode:.1f} x", f"{by_psnr / encode:.1f} x"),
        ]

    yield "## Speed"
    yield (
        f"Processor time a picture at quality {QUALITY}: warm, one thread, the least of {suite.repeats}.\n"
        f"AVIF encodes at speed 6 and quality {QUALITY}, and JPEG 2000 decodes a file of the same size.\n"
        "The last two columns set a size or PSNR target against a plain encode."
    )
    head = ["method", "encode", "vs AVIF", "decode", "vs JPEG 2000", "size target", "PSNR target"]
    yield table(head, [row(Variant(method)) for method in suite.methods])
