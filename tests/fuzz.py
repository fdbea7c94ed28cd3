"""A seeded fuzzer for the container and every payload decoder.

    python -m tests.fuzz --seconds 600 [--seed 1]
    python -m tests.fuzz --seed 1 --first 4711 --cases 1      # one case again

Each case damages a valid file and repairs its checksum. Only a picture or an RbfisError may result.
Kernels are compiled with bounds checks.
"""

import argparse
import dataclasses
import faulthandler
import io
import itertools
import os
import time
import warnings
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
import tifffile

import rbfis_codec as rc
from rbfis_codec import api, container
from rbfis_codec.api.pages.decoding import decode_pages
from rbfis_codec.arrays.holes import are_valid
from rbfis_codec.constants import MAX_STEP, METHODS, MIN_STEP
from rbfis_codec.container import Contents, Header, Layer, Maps, Palette, Tile
from rbfis_codec.container.chunks import prediction_length
from rbfis_codec.container.fields import varint
from rbfis_codec.container.grain import MAX_GAIN, MAX_SPACING_BITS, MIN_SPACING_BITS, Grain
from rbfis_codec.container.header import header_bytes
from rbfis_codec.kernels import builds, processor
from rbfis_codec.metadata import Metadata
from rbfis_codec.options.decoding import DecodeOptions
from rbfis_codec.pictures import Picture

MAX_PIXELS = 1 << 17
PATIENCE = 600  # seconds for one case, which may have to compile; then it counts as a hang


def valid_files():
    """Small files of every method, sample type and layout."""
    y, x = np.indices((40, 70))
    scene = (
        110
        + 60 * np.sin(x / 3 + y / 7)
        + 70 * (2 * x > 3 * y)
        + np.random.default_rng(0).normal(0, 3, y.shape)
    )
    grey = scene.clip(0, 255).astype(np.uint8)
    rgba = np.dstack([grey, grey[::-1], grey[:, ::-1], grey // 128 * 255])
    bands = np.dstack([scene * gain for gain in (1, -3, 900, 1, 2)]).astype(np.float32)
    bands[5:15, 5:30, 1:], bands[30, 30] = np.nan, 1e9
    cutout = np.where(x[..., None] < 32, np.uint8(255), rgba)
    recipes = [
        (bands, {"quality": 50}),
        (bands[:20], {"max_error": 8}),
        (cutout, {"quality": 40, "nodata": 100}),
        (np.tile(rgba[:5, :9] // 64, (4, 9, 1)), {"max_error": 0}),
        (np.tile(grey[:5, :9], (4, 9)), {"max_error": 0}),
        ((x * y).astype(np.uint16), {"max_error": 20, "nodata": 600}),
        (grey, {"quality": 30}),
        (rgba, {"quality": 85}),
        (rgba[:17, :19, :3].astype(np.int16) * 99 - 9000, {"max_error": 900}),
        (scene[:9].astype(np.float32), {"max_error": 0}),
        (rgba[:20, :20, 2:].astype(np.uint16) * 7, {"psnr": 60}),
    ]
    metadata = Metadata(b"profile", b"exif", (72.0, 72.0), 255)
    return [
        api.encode_picture(Picture(samples, metadata), method=method, **options).data
        for method in METHODS
        for samples, options in recipes
    ]


def mangle(data, rng):
    """Some bytes changed, dropped, repeated or replaced altogether."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at, length = int(rng.random() ** 3 * len(data)), int(rng.integers(1, 9))
        match rng.integers(6):
            case 0 | 1 if data:
                data[at] ^= 1 << int(rng.integers(8))
            case 2:
                del data[at : at + length]
            case 3:
                data[at:at] = rng.bytes(length)
            case 4:
                data[at:] = rng.bytes(int(rng.integers(4000)))
            case _:  # runs of one byte drive a range decoder to its extremes
                data[at:] = bytes([rng.choice([0, 255, 255, rng.integers(256)])]) * int(rng.integers(4000))
    return bytes(data)


def mangled_bytes(data, rng):
    body = (
        data[:5] + mangle(data[5:24], rng)[:30] + data[24:-4]
        if rng.random() < 0.5
        else mangle(data[:-4], rng)
    )
    return body + zlib.crc32(body).to_bytes(4)


def mangled_payloads(data, rng):
    """The file's own header over damaged streams."""
    contents = container.read(data, None)

    def maybe(payload):
        return mangle(payload, rng) if rng.random() < 0.6 else payload

    tiles = [
        Tile(
            tuple(dataclasses.replace(maps, payload=maybe(maps.payload)) for maps in tile.maps),
            {key: maybe(body) for key, body in tile.streams.items()},
        )
        for tile in contents.tiles
    ]
    return container.write(dataclasses.replace(contents, tiles=tiles))


def mangled_pages(data, rng):
    """Further pages anywhere among the chunks: whole, damaged, with pages of their own, or no file at all."""

    def with_pages(file, pages):
        body = file[:-4]
        first_chunk = len(container.SIGNATURE + header_bytes(container.read(file, None).header))
        for page in pages:
            at = rng.choice([first_chunk, len(body)])
            body = body[:at] + b"f" + varint(len(page)) + page + body[at:]
        return body + zlib.crc32(body).to_bytes(4)

    ways = [
        lambda: data,
        lambda: random_header(data, rng),
        lambda: mangled_payloads(data, rng),
        lambda: mangled_bytes(data, rng),
        lambda: mangle(data, rng),
        lambda: with_pages(data, [data]),
    ]
    chosen = rng.choice(len(ways), rng.integers(1, 4), p=[0.3, 0.25, 0.25, 0.1, 0.05, 0.05])
    paged = with_pages(data, [ways[way]() for way in chosen])
    return mangled_bytes(paged, rng) if rng.random() < 0.15 else paged


def mangled_preview(data, rng):
    """A sound file whose preview is whole, damaged, of another kind, with files of its own, or no file."""
    bare = container.write(dataclasses.replace(container.read(data, None), preview=None))
    ways = [
        lambda: bare,
        lambda: mangled_payloads(bare, rng),
        lambda: random_header(bare, rng),
        lambda: mangled_bytes(bare, rng),
        lambda: mangle(bare, rng),
        lambda: container.with_preview(bare, bare),
        lambda: mangled_pages(bare, rng),
    ]
    chosen = rng.choice(len(ways), p=[0.1, 0.35, 0.2, 0.2, 0.05, 0.05, 0.05])
    return container.with_preview(bare, ways[chosen]())


def mangled_grain(data, rng):
    """Any grain on the file or on a random header, whether that may have grain or not."""
    if rng.random() < 0.4:
        data = random_header(data, rng)
    spacing_bits = int(rng.integers(MIN_SPACING_BITS - 1, MAX_SPACING_BITS + 2))
    payload = mangle(rng.bytes(int(rng.integers(60))), rng)
    grain = Grain(spacing_bits, int(rng.integers(256)), extreme(1, MAX_GAIN, rng), payload)
    return container.write(dataclasses.replace(container.read(data, None), grain=grain))


def random_header(data, rng):
    """Any legal header, steps and strengths, over streams that were meant for another."""
    donor = container.read(data, None)
    dtype = str(rng.choice(["uint8", "uint16", "int16", "float32"]))
    sides = rng.choice([1, 2, 3, 63, 64, 65, rng.integers(1, 120)], 2)
    if rng.random() < 0.1:
        sides[rng.integers(2)] = rng.choice([1023, 1024, 1025, 1090])
    has_residual = rng.random() < 0.5
    colour = random_layer(dtype, has_residual, rng)
    alpha = random_layer(dtype, True, rng) if rng.random() < 0.2 else None
    header = Header(donor.header.method, *sides.tolist(), int(rng.choice([1, 3])), colour, alpha, version=1)
    if rng.random() < 0.75:
        header = dataclasses.replace(header, version=2, **random_features(header, rng))
    bodies = [maps.payload for maps in donor.tiles[0].maps] + list(donor.tiles[0].streams.values())

    def stream():
        return mangle(bodies[rng.integers(len(bodies))], rng)

    def maps(plane):
        factors = [
            extreme(1, 32767, rng) * int(rng.choice([-1, 0, 1]))
            for _ in range(prediction_length(header, plane))
        ]
        strength = int(rng.integers(header.max_strength + 1))
        return Maps(extreme(MIN_STEP, MAX_STEP, rng), strength, stream(), tuple(factors))

    def tile():
        planes = range(0 if header.unmapped else header.planes)
        return Tile(tuple(map(maps, planes)), {key: stream() for key in container.stream_keys(header)})

    return container.write(Contents(header, Metadata(), [tile() for _ in range(header.tile_count)]))


def random_features(header, rng):
    """Any legal set, as fields of a header."""
    colour, dtype, has_residual = header.colour, header.colour.dtype, header.colour.bin > 0
    if has_residual and dtype != "float32" and rng.random() < 0.15:
        entries = rng.integers(colour.low, colour.high + 1, (extreme(1, 2000, rng), header.channels))
        palette = Palette(tuple(map(tuple, entries.tolist())), *(rng.random(2) < 0.5).tolist())
        return {"palette": palette, "unmapped": True, "masked": rng.random() < 0.3}
    features = {
        "unmapped" if has_residual else "pure": True,
        "bands": tuple(random_layer(dtype, has_residual, rng) for _ in range(rng.integers(1, 5))),
        "markers": tuple(rng.bytes(np.dtype(dtype).itemsize) for _ in range(extreme(1, 254, rng))),
        "nodata": float(rng.choice([colour.low, colour.high, (colour.low + colour.high) // 2])),
        "outliers": random_layer(dtype, True, rng),
        **dict.fromkeys(("masked", "skips_clear", "skips_masked", "rgb_bands"), True),
    }
    return {name: value for name, value in features.items() if rng.random() < 0.4}


def random_layer(dtype, has_residual, rng):
    bin = extreme(256, 1 << 40, rng) if has_residual else 0
    if dtype == "float32":
        largest = float(np.finfo(np.float32).max)
        low, high = sorted(rng.choice([-largest, -1.5, 0.0, 2.0**-149, 1.0, largest], 2).tolist())
        return Layer(dtype, low, high, grid=int(rng.choice([0, extreme(1, 1 << 30, rng)])), bin=bin)
    limits = np.iinfo(dtype)
    low, high = sorted(extreme(1, limits.max - limits.min + 1, rng) + limits.min - 1 for _ in range(2))
    return Layer(dtype, low, high, bin=bin)


def extreme(least, most, rng):
    """Either end, or a number of any magnitude between them."""
    return int(rng.choice([least, most, *(least * (most / least) ** rng.random(2))]))


def exercise(data, rng):
    """Decode `data` in one of the ways that a caller can, and check what comes back."""
    pages = container.CodedPages.of(data)
    if len(pages) > 1:
        return exercise_pages(data, pages, rng)
    if (contents := container.read(data, MAX_PIXELS)).preview is not None:
        return exercise_preview(data, contents, rng)
    ways = [{}, {}, {}, {"iterations": 2}, {"scale": 0.4}, {"scale": 0.03}, {"scale": 2}, None]
    options = ways[rng.integers(len(ways))]
    if options is None:
        maps = rc.read_maps(data, max_pixels=MAX_PIXELS)
        assert (np.abs(maps["s"]) < 1).all() and (maps["domain_size"] >= maps["size"]).all()
        assert np.isclose(sum(api.bit_budget(data, max_pixels=MAX_PIXELS).values()), 8 * len(data))
        return
    picture, facts = rc.decode(data, max_pixels=MAX_PIXELS, threads=1, **options), rc.info(data)
    assert picture.dtype == facts["dtype"]
    if "scale" not in options:
        assert np.atleast_3d(picture).shape == (facts["height"], facts["width"], facts["channels"])
    colours = np.atleast_3d(picture)[..., : facts["channels"] - facts["alpha"]]
    header = container.read(data, None).header
    assert header.markers or np.isfinite(picture).all()
    if not header.palette:  # whose entries are free of the layers
        valid = colours[are_valid(colours, header.nodata)]
        assert ((facts["range"][0] <= valid) & (valid <= facts["range"][1])).all()


def exercise_preview(data, contents, rng):
    header = contents.header
    width = int(rng.integers(1, header.width + 1))
    picture = rc.decode(data, width=width, max_pixels=MAX_PIXELS, threads=1)
    assert np.atleast_3d(picture).shape[1:] == (width, header.channels)
    assert picture.dtype == header.colour.dtype
    assert rc.info(data)["width"] == header.width


def exercise_pages(data, pages, rng):
    if rng.random() < 0.5:
        number = int(rng.integers(len(pages)))
        picture = rc.decode(data, page=number, max_pixels=MAX_PIXELS, threads=1)
        facts = rc.info(data, page=number)
        assert (*picture.shape[:2], picture.dtype) == (facts["height"], facts["width"], facts["dtype"])
        return
    with warnings.catch_warnings(action="ignore", category=rc.RbfisWarning):
        output, _ = decode_pages(pages, ".tif", DecodeOptions(max_pixels=MAX_PIXELS, threads=1))
    with tifffile.TiffFile(io.BytesIO(b"".join(output.blocks))) as tiff:
        sizes = [(page.imagewidth, page.imagelength) for page in tiff.pages if not page.is_mask]
    assert sizes == [(page["width"], page["height"]) for page in rc.info(data)["each_page"]]


def fuzz(files, seed, cases, seconds):
    """Run the numbered `cases` until time is up, and count the outcomes. Anything unexpected is raised."""
    outcomes, deadline = Counter(), time.monotonic() + seconds
    for case in cases:
        if time.monotonic() > deadline:
            break
        rng = np.random.default_rng([seed, case])
        damages = (
            mangled_bytes,
            mangled_payloads,
            random_header,
            mangled_pages,
            mangled_grain,
            mangled_preview,
        )
        damage = damages[case % len(damages)]
        data = damage(files[rng.integers(len(files))], rng)
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        try:
            exercise(data, rng)
            outcomes["decoded"] += 1
        except rc.RbfisError:
            outcomes["refused"] += 1
        except Exception as error:
            error.add_note(f"again with --seed {seed} --first {case} --cases 1; the file is {data.hex()}")
            raise
        finally:
            faulthandler.cancel_dump_traceback_later()
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--cases", type=int, help="run this many, however long they take")
    parser.add_argument(
        "--files", type=Path, help="a folder of .rfi files to start from, instead of encoding some"
    )
    args = parser.parse_args()

    os.environ["NUMBA_BOUNDSCHECK"] = "1"
    assert processor.chosen_build() == builds.CHECKED, "ask for the bounds checks before any kernel runs"
    warnings.simplefilter("error", RuntimeWarning)  # NumPy's overflows and invalid casts
    warnings.simplefilter("ignore", rc.RbfisWarning)
    faulthandler.enable()
    files = [path.read_bytes() for path in sorted(args.files.glob("*.rfi"))] if args.files else valid_files()
    if args.cases is None:
        outcomes = fuzz(files, args.seed, itertools.count(args.first), args.seconds)
    else:
        outcomes = fuzz(files, args.seed, range(args.first, args.first + args.cases), float("inf"))
    print(f"{outcomes['decoded']} decoded, {outcomes['refused']} refused")


if __name__ == "__main__":
    main()
