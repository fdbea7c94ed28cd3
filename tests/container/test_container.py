import dataclasses
import json
import tracemalloc

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import api, container
from rbfis_codec.container import Contents, Header, Layer, Maps, Palette, Tile
from rbfis_codec.metadata import MAX_METADATA_BYTES, Metadata
from rbfis_codec.pictures import Picture
from tests.samples import METHODS, colour, grey, sealed

BYTES = Layer("uint8", 0, 255)
METADATA = Metadata(b"profile", b"II*\0exif", (72.0, 299.9994), 255)


def empty_file(width, height, layer=BYTES, tiles=1, maps=Maps(1000, 0, b""), metadata=Metadata()):  # noqa: B008
    header = Header("fractal", width, height, 1, layer)
    return container.write(Contents(header, metadata, [Tile((maps,))] * tiles))


def test_the_bytes_are_as_specified():
    body = bytes.fromhex("89524649 02 00 8006 8004 00 4d 06 0003e8 07 abcd")
    assert empty_file(768, 512, maps=Maps(1000, 7, b"\xab\xcd")) == sealed(body)


@pytest.mark.parametrize(
    "layer",
    [
        Layer("uint8", 3, 9, stride=2, bin=256),
        Layer("uint16", 236, 65535, bin=300),
        Layer("int16", -32768, -5, bin=1 << 40),
        Layer("float32", -2.5, 2.0**100, grid=1 << 30, bin=256),
    ],
)
def test_contents_come_back(layer):
    marker = bytes(range(np.dtype(layer.dtype).itemsize))
    more = {"bands": (layer,), "markers": (marker,), "nodata": 4.0, "outliers": layer, "masked": True}
    header = Header("hybrid", 1025, 3, 3, layer, layer, **more)
    maps = Maps(32, 31, b"y"), Maps(99, 0, b""), Maps(2**22 - 1, 1, b"\0"), Maps(50, 2, b"b", (-9, 1, 2, 3))
    tile = Tile(maps, {key: bytes([n] * n) for n, key in enumerate(container.stream_keys(header))})
    contents = Contents(header, dataclasses.replace(METADATA, nodata=4), [tile, tile])
    assert container.read(container.write(contents), None) == contents


def test_a_palette_comes_back():
    layer, palette = Layer("uint16", 0, 999, bin=256), Palette(((1, 2, 3), (999, 0, 7)), True, True)
    header = Header("paper", 2, 2, 3, layer, unmapped=True, palette=palette)
    contents = Contents(
        header, Metadata(palette=palette.entries), [Tile((), {(container.Stream.INDICES, 0): b"i"})]
    )
    assert container.read(container.write(contents), None) == contents


@pytest.mark.parametrize("side", [1, 64, 1024, 1025, 2048, 2049, 3000, 5000, 16383])
def test_tiles_are_even_multiples_of_64(side):
    header = Header("fractal", side, 1, 1, BYTES)
    columns = [window[1] for window in header.windows()]
    sizes = [part.stop - part.start for part in columns]
    assert len(columns) == header.tile_count
    assert [part.start for part in columns] == [0, *np.cumsum(sizes)[:-1]]
    assert sum(sizes) == side and max(sizes) <= 1024 and max(sizes) - min(sizes) < 128
    assert all(part.start % 64 == 0 for part in columns)


@pytest.mark.parametrize("method", METHODS)
def test_every_truncation_and_every_flipped_bit_is_refused(method):
    data = rc.encode(np.dstack([colour(9, 12), grey(9, 12) // 64]), method=method, quality=30)
    damaged = [data[:length] for length in range(len(data))] + [data + b"\0", data + data]
    for bit in range(8 * len(data)):
        damaged.append((int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)))
    for bad in damaged:
        for read in (rc.decode, rc.info):
            with pytest.raises(rc.RbfisError):
                read(bad)


def test_a_cut_file_is_refused_even_with_a_matching_checksum():
    data = rc.encode(grey(16, 16))
    for length in range(len(data) - 4):
        with pytest.raises(rc.RbfisError):
            rc.decode(sealed(data[:length]))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(30), "not an .rfi file"),
        (None, "expected the bytes"),
        (b"\x89RFI\x03 anything may follow", "format version 3.*upgrade"),
        (sealed(b"\x89RFI\x00" + empty_file(4, 4)[5:-4]), "no format version 0"),
        (sealed(b"\x89RFI\x02\xc0" + empty_file(4, 4)[6:-4]), "method is unknown"),
        (sealed(empty_file(4, 4)[:-4] + b"X\0"), "more chunks"),
        (sealed(empty_file(4, 4)[:-4] + b"i\1ai\1b"), "repeated"),
        (empty_file(0, 4), "width"),
        (empty_file(2000, 4), "chunk is missing"),
        (empty_file(4, 4, maps=Maps(0, 0, b"")), "step"),
        (empty_file(4, 4, maps=Maps(99, 32, b"")), "strength"),
        (sealed(b"\x89RFI\x02\x80" + empty_file(4, 4, maps=Maps(99, 1, b""))[6:-4]), "strength"),  # paper
        (empty_file(4, 4, Layer("uint16", 9, 8)), "range"),
        (empty_file(4, 4, Layer("uint16", 0, 9, stride=2)), "range"),
        (empty_file(4, 4, Layer("float32", 0.0, -0.0)), "range"),
        (empty_file(4, 4, Layer("float32", 0, np.nan)), "range"),
        (empty_file(4, 4, Layer("float32", 0, np.inf)), "range"),
        (empty_file(4, 4, metadata=Metadata(dpi=(np.nan, 1))), "resolution"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_their_cause(data, cause):
    with pytest.raises(rc.RbfisError, match=cause):
        rc.decode(data)


def test_unknown_optional_chunks_are_skipped():
    data = rc.encode(grey(16, 16))
    assert np.array_equal(rc.decode(sealed(data[:-4] + b"z\3abc")), rc.decode(data))


@pytest.mark.parametrize("read", [rc.decode, rc.read_maps, api.bit_budget, lambda d: next(api.iterates(d))])
def test_a_huge_header_is_refused_before_allocating(read):
    data = empty_file(16384, 16385, tiles=16 * 17)
    tracemalloc.start()
    with pytest.raises(rc.RbfisError, match="past the limit"):
        read(data)
    assert tracemalloc.get_traced_memory()[1] < 1 << 20
    tracemalloc.stop()
    assert rc.info(data)["height"] == 16385


def test_the_pixel_limit_is_adjustable():
    data = rc.encode(grey(10, 10), max_pixels=100)
    assert rc.decode(data, max_pixels=100).shape == (10, 10)
    for call, argument in ((rc.decode, data), (rc.encode, grey(10, 10))):
        with pytest.raises(rc.RbfisError, match="past the limit of 99"):
            call(argument, max_pixels=99)


def test_a_thin_picture_counts_as_whole_roots():
    thin = empty_file(1, 2**20, tiles=1024)
    for call, argument in ((rc.decode, thin), (rc.encode, np.zeros((2**20, 1), np.uint8))):
        with pytest.raises(rc.RbfisError, match="1 x 1048576 takes as long as 64 x 1048576"):
            call(argument, max_pixels=2**24)
    with pytest.raises(rc.RbfisError, match="takes as long"):
        rc.decode(thin, region=(0, 0, 1, 2**20), max_pixels=2**24)


def test_metadata_comes_back_unless_stripped():
    picture = Picture(grey(8, 8), METADATA)
    assert api.decode_picture(api.encode_picture(picture).data).metadata == METADATA
    assert api.decode_picture(api.encode_picture(picture, strip=True).data).metadata == Metadata(maxval=255)


def test_metadata_has_a_limit_both_ways():
    too_much = bytes(MAX_METADATA_BYTES + 1)
    with pytest.raises(rc.RbfisError, match="metadata"):
        api.encode_picture(Picture(grey(8, 8), dataclasses.replace(METADATA, icc_profile=too_much)))
    with pytest.raises(rc.RbfisError, match="metadata"):
        rc.info(sealed(empty_file(4, 4)[:-4] + b"i\x81\x80\x80\x08" + too_much))


def test_info_is_ready_for_json():
    data = rc.encode(np.dstack([grey(5, 7), grey(5, 7)]).astype(np.float32), method="paper", max_error=0.5)
    facts = json.loads(json.dumps(rc.info(data), allow_nan=False))
    wanted = {"width": 7, "height": 5, "channels": 2, "dtype": "float32", "method": "paper", "version": 2}
    assert facts.items() >= {**wanted, "bytes": len(data), "alpha": True}.items()
    assert facts["max_error"] == pytest.approx(0.5, rel=1e-4)


def test_the_bit_budget_adds_up_and_the_container_is_small():
    data = rc.encode(grey())
    budget = api.bit_budget(data)
    assert sum(budget.values()) == pytest.approx(8 * len(data))
    assert budget["container"] <= 8 * 22 and budget["residual"] == 0 and budget["domains"] > 0
    assert api.bit_budget(rc.encode(grey(), max_error=0))["residual"] > budget["patches"]
