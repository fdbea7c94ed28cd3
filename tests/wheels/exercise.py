"""Use every module of kernels, and print what came out as JSON: python exercise.py GOLDEN

This runs in other interpreters, beside an unpacked wheel, so it imports nothing of the tests.
"""

import hashlib
import json
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import rbfis_codec as rc
from rbfis_codec import container, surfaces
from rbfis_codec.api.arrays import decode_chunk
from rbfis_codec.kernels import libraries, loading
from rbfis_codec.kernels.declarations import entries_of
from rbfis_codec.surfaces.constructions import scheme


def fingerprint(samples):
    little = samples.astype(samples.dtype.newbyteorder("<")).tobytes()
    return f"{samples.dtype.name} {'x'.join(map(str, samples.shape))} {hashlib.sha256(little).hexdigest()}"


def golden_samples(golden):
    """The fingerprint of every page of every file, and of every Zarr chunk."""
    found = {}
    for path in sorted(golden.rglob("*.rfi")):
        pages = container.CodedPages.of(path.read_bytes())
        found[path.relative_to(golden).as_posix()] = [fingerprint(rc.decode(page)) for page in pages]
    for path in sorted(golden.rglob("*.chunk")):
        found[path.relative_to(golden).as_posix()] = [fingerprint(decode_chunk(path.read_bytes()))]
    return found


def picture():
    """Ripples, an edge and noise, in colour."""
    rows, columns = np.indices((72, 88))
    ripples = np.abs((rows * columns // 9) % 64 - 32) * 3 + 80 * (rows > columns)
    noise = np.random.default_rng(0).integers(0, 6, (*rows.shape, 3))
    return (ripples[..., None] + noise + (0, 20, 40)).astype(np.uint8)


def terrain():
    """A smooth hill with a hole in it."""
    rows, columns = np.indices((96, 120))
    heights = (300 - ((rows - 40) ** 2 + (columns - 70) ** 2) / 32).astype(np.float32)
    heights[20:30, 15:40] = np.nan
    return heights


def encodings():
    """For each way to encode: the file, in hexadecimal, and what this platform makes of it.

    The searches use floats, so another processor may write another file. All must decode that one alike.
    """
    cases = {method: (picture(), {"method": method}) for method in ("fractal", "hybrid", "paper")}
    cases["lossless"] = (picture(), {"max_error": 0})
    cases["repeats"] = (np.tile(picture()[30:53, 40:67, 0], (5, 5)), {})
    cases["lossless floats"] = (terrain(), {"max_error": 0})
    cases["terrain"] = (terrain(), {"max_error": 0.5})
    cases["bands"] = (np.dstack([terrain() * band for band in range(1, 6)]), {"max_error": 0.5})
    found = {}
    for name, (samples, options) in cases.items():
        data = rc.encode(samples, **options)
        decoded = rc.decode(data)
        errors = decoded.astype(float) - samples
        assert np.nanmax(np.abs(errors)) <= options.get("max_error", np.inf), name
        found[name] = {
            "file": data.hex(),
            "samples": fingerprint(decoded),
            "error": float(np.sqrt(np.nanmean(errors**2))),
            "enlarged": float(np.nanstd(rc.decode(data, scale=2, iterations=3))),
        }
    return found


def surface():
    """Some heights of a surface, from the kernel that otherwise takes only large grids."""
    example = surfaces.example("bilinear")
    x, y = (np.linspace(nodes[0], nodes[-1], 131) for nodes in example.nodes)
    with mock.patch.object(scheme, "KERNEL_WORK", 0):
        return example.evaluate(x[:, None], y).ravel()[::1000].tolist()


def results(golden):
    return {
        "build": loading.description(),
        "golden": golden_samples(golden),
        "encodings": encodings(),
        "surface": surface(),
    }


if __name__ == "__main__":
    assert Path(rc.__file__).is_relative_to(Path.cwd()), "the wheel is to be unpacked in the current folder"
    assert all(entry.machine_code for module in libraries.modules() for entry in entries_of(module))
    print(json.dumps(results(Path(sys.argv[1]))))
