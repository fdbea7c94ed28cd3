"""The package and the decoder written from docs/format/ give the same samples, and refuse the same files."""

import ast
import random
import struct
import sys
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.container.metadata_chunks import metadata_chunks
from rbfis_codec.pictures import Picture
from tests import reference
from tests.metadata.examples import CARRIED
from tests.reference import forge
from tests.samples import array_of

METHODS = ["fractal", "hybrid", "paper"]
DTYPES = ["uint8", "uint16", "int16", "float32"]


def agree(data):
    """Compare bit patterns, so that -0.0 is not 0.0. Returns what the reference decoder met."""
    picture = reference.decode(data)
    expected, ours = array_of(picture), api.decode_picture(data)
    decoded = ours.samples
    assert picture.mask == (None if ours.mask is None else ours.mask.ravel().tolist())
    assert (decoded.dtype, decoded.shape) == (expected.dtype, expected.shape)
    bits = f"u{expected.itemsize}"
    np.testing.assert_array_equal(decoded.view(bits), expected.view(bits))
    return picture.counts


def scene(width, height, channels=1, dtype="uint8"):
    """Rings, a slanted edge, a flat band and a little noise."""
    y, x, c = np.mgrid[:height, :width, :channels]
    values = 0.35 + 0.25 * np.sin(np.hypot(x - 9, y + 14) / 3 + c / 2) + 0.3 * (3 * x % 97 > 2 * y % 61)
    values += np.random.default_rng(width).normal(0, 0.01, values.shape)
    values[height // 2 : height * 3 // 4] = 0.5
    low, high = {"uint8": (0, 255), "uint16": (300, 60000), "int16": (-900, 2000), "float32": (-2, 5)}[dtype]
    samples = (low + values.clip(0, 1) * (high - low)).astype(dtype)
    return samples[..., 0] if channels == 1 else samples


def has_maps(data):
    header, _, _ = reference.container.read_file(data)
    return "unmapped" not in header.features


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("channels", [1, 4])
def test_maps_for_each_sample_type(method, dtype, channels):
    data = rc.encode(scene(13, 11, channels, dtype), method=method, quality=30)
    assert has_maps(data)
    agree(data)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("channels", [2, 3])
def test_maps_under_a_residual(method, dtype, channels):
    samples = scene(13, 11, channels, dtype)
    wide_bound = 0.06 * float(np.ptp(samples))  # under a tight one there would be no maps
    data = rc.encode(samples, method=method, max_error=wide_bound)
    assert has_maps(data)
    assert agree(data)["stream", "R"]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("channels", "share"), [(2, 0.01), (3, 0)])
def test_a_residual_without_maps(dtype, channels, share):
    samples = scene(13, 11, channels, dtype)
    data = rc.encode(samples, max_error=share * float(np.ptp(samples)))
    assert not has_maps(data)
    agree(data)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (9, 1), (2, 2), (3, 67), (1030, 6), (6, 1030)], ids=str)
def test_sizes_and_tiles(method, size):
    data = rc.encode(scene(*size), method=method, quality=40)
    if not has_maps(data):  # the encoder stores so few samples losslessly
        agree(data)
        data = forge.made_up_file(random.Random(method), method, *size, version=2, bare=True)
    assert has_maps(data)
    agree(data)


@pytest.mark.parametrize("method", ["fractal", "hybrid"])
def test_several_roots_with_the_post_filter(method):
    counts = agree(rc.encode(scene(131, 69), method=method, quality=30))
    assert counts["filtered", method] > 0


def test_smoothed_chroma():
    assert agree(rc.encode(scene(45, 38, 3), quality=20))["filtered", "chroma"] > 0


def test_a_long_lossless_residual():
    counts = agree(rc.encode(scene(96, 80, 1, "uint16"), max_error=0))
    assert all(counts["residual rate", rate] for rate in (4, 5, 6, 7))


def test_a_picture_of_one_channel_keeps_its_third_axis():
    data = rc.encode(scene(5, 4)[..., None])
    agree(data)
    assert reference.decode(data).shape == (4, 5, 1)


@pytest.mark.parametrize(
    ("delta", "psi", "smallest"),
    [(2, 32, 1), (16, 32, 16), (8, 24, 2), (12, 24, 3), (5, 15, 5), (128, 256, 1)],
)
def test_geometries_of_paper(delta, psi, smallest):
    counts = agree(rc.encode(scene(50, 41), method="paper", delta=delta, psi=psi, smallest=smallest))
    assert any(counts["paper", size, True] for size in range(2, delta + 1))


@pytest.mark.parametrize("method", ["fractal", "hybrid"])
def test_every_kind_of_section_at_every_size(method):
    log_sizes = {"plain": range(1, 7), "nearby": range(2, 6), "edge": range(1, 6), "terms": range(1, 7)}
    if method == "hybrid":
        log_sizes["uses_dst"] = range(1, 7)
    wanted = [(method, kind, log_size) for kind in log_sizes for log_size in log_sizes[kind]]
    wanted += [(method, kind, "transposed", f) for kind in ("nearby", "edge") for f in (0, 1)]
    wanted += [(method, "escape"), (method, "amount clamped")]
    # Which sections a seed gives depends on the trained tables, so go on until all have been met.
    rng, counts = random.Random(method), Counter()
    for _ in range(200):
        size = rng.randint(64, 67), rng.randint(64, 67)
        counts += agree(forge.made_up_file(rng, method, *size, bare=True, strengths=[0]))
        if all(counts[key] for key in wanted):
            break
    assert [key for key in wanted if not counts[key]] == []


@pytest.mark.parametrize("method", ["fractal", "hybrid"])
def test_every_kind_of_section_that_version_2_adds(method):
    wanted = [(method, "guided", log_size) for log_size in range(1, 7)] + [(method, "step_offset")]
    wanted += [(method, "repeat", log_size) for log_size in range(2, 6)]
    wanted += [("quantiser state", state) for state in range(4) if method == "hybrid"]
    wanted += [(method, "offset", way) for way in ("known", 0, 255)]
    rng, counts = random.Random(method), Counter()
    for _ in range(60):
        size = rng.randint(64, 67), rng.randint(64, 67)
        counts += agree(
            forge.made_up_file(rng, method, *size, version=2, colours=3, bare=True, strengths=[0])
        )
        if all(counts[key] for key in wanted):
            break
    assert [key for key in wanted if not counts[key]] == []


@pytest.mark.parametrize("method", ["fractal", "hybrid"])
def test_the_encoders_own_guides_repeats_and_steps(method):
    picture = np.tile(scene(23, 19, 3), (3, 4, 1))
    counts = agree(rc.encode(picture, method=method, tune="visual", psnr=27))
    assert all(counts[method, *key] for key in (("step_offset",), ("offset", "known"), ("offset", 255)))
    assert any(counts[method, "guided", log_size] for log_size in range(1, 7))


def test_made_up_maps_of_paper():
    rng, counts = random.Random(1), Counter()
    for _ in range(60):
        counts += agree(forge.made_up_file(rng, "paper", rng.randint(1, 40), rng.randint(1, 40), bare=True))
    assert all(counts["paper", size, True] for size in (2, 3, 4))


@pytest.mark.parametrize("method", METHODS)
def test_made_up_layers_and_residuals(method):
    rng, counts = random.Random(method), Counter()
    for _ in range(40):
        size = rng.randint(1, 12), rng.randint(1, 12)
        counts += agree(forge.made_up_file(rng, method, *size, colours=rng.choice([1, 3])))
    assert all(counts["residual", way] for way in ("follows", "first binary", "second binary", "clamped"))


def test_made_up_features_and_streams_of_version_2():
    wanted = [("stream", tag) for tag in "VIXORAP"] + [("residual gains", count) for count in (1, 2, 3)]
    wanted += [("residual", "match", c) for c in range(7)] + [("residual copy", mode) for mode in (1, 2, 3)]
    wanted += [
        ("residual", "error shift"),
        ("residual", "index"),
        ("stepped", False),
        ("stepped", True),
        "invisible",
        "predicted",
    ]
    rng, counts = random.Random(4), Counter()
    for _ in range(120):
        size = rng.choice([(rng.randint(1, 8), rng.randint(1, 8))] * 19 + [(70, 2)])
        options = {"version": 2, "colours": rng.choice([1, 3]), "strengths": [0] * 19 + [16]}
        counts += agree(forge.made_up_file(rng, rng.choice(METHODS), *size, **options))
    assert [key for key in wanted if not counts[key]] == []


def featured():
    """By name: a picture, the options that give it a feature, and what the reference decoder then meets."""
    bands, rgba = scene(24, 13, 5, "float32"), scene(40, 13, 4)
    bands[3:9, 5:20, 1:], bands[9, 9, 0], bands[11, 3, 2] = np.nan, -np.inf, 1e6
    rgba[:, :24], rgba[8:, :, 3] = 255, 0
    text = np.tile(scene(9, 7) // 40 * 40, (4, 16))
    smooth = (900 * np.sin(np.add.outer(np.arange(37) / 29, np.arange(41) / 17))).astype(np.int16)
    noisy = (scene(30, 30) // 16).astype(np.int16)
    wide = Picture(np.tile(bands[2:5, :, :2], (1, 43, 1)), alpha=False)
    return {
        "bands": (Picture(bands), {}, ["predicted", ("stream", "O")]),
        "bounded bands": (Picture(bands), {"max_error": 0.01}, [("residual gains", 3), ("stream", "X")]),
        "pyramid": (Picture(smooth), {"max_error": 20}, [("residual copy", 1)]),
        "sides": (Picture(noisy), {"max_error": 1, "nodata": 6}, [("stepped", True), ("stepped", False)]),
        "matches": (Picture(text), {"max_error": 0}, [("residual", "match", 0)]),
        "palette": (Picture(np.dstack([text, text // 3, ~text])), {"max_error": 0}, [("stream", "I")]),
        "pure": (Picture(rgba[..., :3]), {"quality": 20}, [("stream", "P")]),
        "invisible": (
            Picture(rgba, mask=rgba[..., 0] > 90),
            {"quality": 100},
            ["invisible", ("stream", "V")],
        ),
        "two tiles": (wide, {"method": "paper", "quality": 10}, [("stream", "X")]),
    }


@pytest.mark.parametrize("name", featured())
def test_the_encoders_own_use_of_each_feature(name):
    picture, options, wanted = featured()[name]
    data = api.encode_picture(picture, **options).data
    assert has_maps(data) or "method" not in options
    counts = agree(data)
    assert [key for key in wanted if not counts[key]] == []


@pytest.mark.parametrize(
    ("method", "size", "colours"),
    [("fractal", (1027, 2), 3), ("hybrid", (3, 1025), 1), ("hybrid", (65, 33), 3)],
)
def test_made_up_planes_are_smoothed_with_their_own_steps(method, size, colours):
    options = {"colours": colours, "bare": True, "steps": range(300, 9000), "strengths": range(12, 32)}
    counts = agree(forge.made_up_file(random.Random(2), method, *size, **options))
    assert counts["filtered", method] and (colours == 1 or counts["filtered", "chroma"])


def tiny_file(version=b"\x01", header=b"\x00\x02\x02", chunks=None, extra=b""):
    return forge.sealed(forge.SIGNATURE + version + header + (maps() if chunks is None else chunks) + extra)


def maps(step=1000, strength=7, payload=b"\xab\xcd"):
    return forge.chunk("M", step.to_bytes(3, "big") + bytes([strength]) + payload)


def float_header(low, high, grid=0):
    return b"\x32\x02\x02" + struct.pack(">ff", low, high) + forge.varint(grid)


def paper_file(payload, strength=0):
    return tiny_file(header=b"\x80\x02\x02", chunks=maps(strength=strength, payload=bytes(payload)))


VALID = {
    "a padded varint": tiny_file(header=b"\x00\x82" + b"\x80" * 6 + b"\x00\x02"),
    "the least step": tiny_file(chunks=maps(32, 31)),
    "the greatest step": tiny_file(chunks=maps(2**22 - 1)),
    "no payload": tiny_file(chunks=maps(payload=b"")),
    "from -0.0 to 0.0": tiny_file(header=float_header(-0.0, 0.0)),
    "the finest grid": tiny_file(header=float_header(-1, 1, 2**30)),
    "an unknown chunk twice": tiny_file(extra=forge.chunk("q", b"") * 2),
    "bytes after a field": tiny_file(extra=forge.chunk("x", b"more")),
    "a third axis for colour": tiny_file(header=b"\x08\x02\x02", chunks=maps() * 3, extra=b"x\x00"),
    "an unreadable profile and EXIF": tiny_file(extra=forge.chunk("i", b"?") + forge.chunk("e", b"")),
    "white above the type": tiny_file(extra=forge.chunk("w", forge.varint(65535))),
    "256 channels": tiny_file(
        b"\x02", b"\x01\x02\x02\x03\x80\x02\xff\x01" + b"\0\0\1\x80\2" * 255, b"R\0" * 256
    ),
    "a tag of version 2 in version 1": tiny_file(extra=forge.chunk("g", b"?")),
    "paper without a stream": paper_file([2, 2, 1]),
}
INVALID = {
    "a wrong checksum": tiny_file()[:-4] + bytes(4),
    "version 0": tiny_file(version=b"\x00"),
    "version 3": tiny_file(version=b"\x03"),
    "no width": tiny_file(header=b"\x00\x00\x02", chunks=b""),
    "a varint of nine bytes": tiny_file(header=b"\x00\x82" + b"\x80" * 7 + b"\x00\x02"),
    "too small a step": tiny_file(chunks=maps(31)),
    "too large a step": tiny_file(chunks=maps(2**22)),
    "too strong": tiny_file(chunks=maps(strength=32)),
    "a short M": tiny_file(chunks=forge.chunk("M", b"\x00\x03\xe8")),
    "no M": tiny_file(chunks=b""),
    "a second M": tiny_file(extra=maps()),
    "a tag that is no letter": tiny_file(extra=b"{\x00"),
    "too long a stream": tiny_file(chunks=maps(payload=bytes(2**23 + 1))),
    "too long a stream that is not read": tiny_file(
        header=b"\x03\x02\x02\x05\x05\x01\x80\x02", extra=forge.chunk("R", bytes(2**23 + 1))
    ),
    "from 0.0 to -0.0": tiny_file(header=float_header(0.0, -0.0)),
    "an infinite range": tiny_file(header=float_header(0, float("inf"))),
    "too fine a grid": tiny_file(header=float_header(-1, 1, 2**30 + 1)),
    "a known chunk twice": tiny_file(extra=b"x\x00x\x00"),
    "no white": tiny_file(extra=forge.chunk("w", b"\x00")),
    "half a resolution": tiny_file(extra=forge.chunk("d", struct.pack(">d", 72))),
    "no dots per inch": tiny_file(extra=forge.chunk("d", struct.pack(">dd", 72, 0))),
    "filtered paper": paper_file([2, 2, 1], strength=1),
    "paper without a header": paper_file([2, 2]),
    "a smallest side that halving misses": paper_file([12, 2, 4]),
    "an unknown feature": tiny_file(b"\x02", b"\x00\x02\x02\x80\x40"),
    "neither maps nor a residual": tiny_file(b"\x02", b"\x00\x02\x02\x01", chunks=b""),
    "257 channels": tiny_file(
        b"\x02", b"\x01\x02\x02\x03\x80\x02\x80\x02" + b"\0\0\1\x80\2" * 256, b"R\0" * 257
    ),
    "a smallest side of 0": paper_file([2, 2, 0]),
}


@pytest.mark.parametrize("name", VALID)
def test_both_take_a_file_at_the_limits(name):
    agree(VALID[name])


@pytest.mark.parametrize("name", INVALID)
def test_both_refuse_a_file_past_the_limits(name):
    with pytest.raises(reference.Invalid):
        reference.decode(INVALID[name])
    with pytest.raises(rc.RbfisError):
        rc.decode(INVALID[name])


@pytest.mark.parametrize("version", [1, 2])
def test_both_refuse_the_same_altered_files(version):
    rng, outcomes = random.Random(3), Counter()
    for _ in range(300):
        body = bytearray(
            forge.made_up_file(rng, rng.choice(METHODS), 5, 3, version=version, strengths=[0])[:-4]
        )
        # Bytes 6 and 7 are the size, and a large one would only be slow.
        at = rng.choice([at for at in range(min(len(body), 40)) if at not in (6, 7)])
        body[at] = rng.choice([0, 128, 255, body[at] ^ 1 << rng.randrange(8)])
        data = forge.sealed(bytes(body))
        try:
            agree(data)
            outcomes["decoded"] += 1
        except reference.Invalid:
            with pytest.raises(rc.RbfisError):
                rc.decode(data)
            outcomes["refused"] += 1
    assert min(outcomes["decoded"], outcomes["refused"]) > 30


def test_both_refuse_the_same_altered_metadata():
    rng, outcomes, chunks = random.Random(5), Counter(), metadata_chunks(CARRIED)
    assert len(chunks) >= 14
    for _ in range(600):
        tag, body = rng.choice(chunks)
        deflated = tag in b"gbpqt"
        body = bytearray(zlib.decompress(body, -15) if deflated else body)
        at = rng.randrange(min(len(body), 120))
        body[at : rng.choice([at + 1, at + 1, len(body)])] = [rng.choice([0, 127, 255, body[at] ^ 1])]
        body = zlib.compress(body, wbits=-15) if deflated else bytes(body)
        data = tiny_file(b"\x02", b"\x00\x02\x02\x00", extra=forge.chunk(tag.decode(), body))
        try:
            reference.container.read_file(data)
        except reference.Invalid:
            with pytest.raises(rc.RbfisError):
                rc.info(data)
            outcomes["refused"] += 1
        else:
            outcomes["read"] += rc.info(data)["width"] == 2
    assert min(outcomes["read"], outcomes["refused"]) > 100


def test_the_reference_imports_only_the_standard_library():
    imported = set()
    for path in Path(reference.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module)
    assert imported and imported <= sys.stdlib_module_names
