"""Reading a file from its path, without holding it."""

import dataclasses
import io
import tracemalloc

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import container
from rbfis_codec.container import Span
from rbfis_codec.container.spans import BLOCK_BYTES

NOISE = np.random.default_rng(0).integers(0, 256, (64, 1024), np.uint8)
TILES = 300


@pytest.fixture(scope="module")
def wide():
    """A row of tiles that are all `NOISE`: about 20 MB."""
    one = container.read(rc.encode(NOISE, max_error=0), None)
    header = dataclasses.replace(one.header, width=TILES * 1024)
    return container.write(dataclasses.replace(one, header=header, tiles=one.tiles * TILES))


@pytest.fixture
def path(tmp_path, wide):
    (tmp_path / "wide.rfi").write_bytes(wide)
    return tmp_path / "wide.rfi"


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_span_gives_the_bytes_of_any_slice():
    rng = np.random.default_rng(1)
    data = rng.bytes(3 * BLOCK_BYTES + 5)
    whole = Span.of(io.BytesIO(data))
    ends = [0, 1, -4, BLOCK_BYTES - 1, BLOCK_BYTES, 2 * BLOCK_BYTES, len(data), len(data) + 9]
    for a, b, c, d in rng.choice(ends, (200, 4)).tolist():
        part, expected = whole[a:b][c:d], data[a:b][c:d]
        assert len(part) == len(expected) and bytes(part) == expected


@pytest.mark.parametrize("as_given", [str, lambda path: path])
def test_a_path_gives_what_its_bytes_give(path, wide, as_given):
    assert rc.info(as_given(path)) == rc.info(wide)
    part = rc.decode(as_given(path), region=(200 * 1024 + 1000, 3, 50, 20))
    assert np.array_equal(part, np.tile(NOISE, 2)[3:23, 1000:1050])


@pytest.mark.parametrize("page", [0, 1])
def test_memory_follows_the_tiles_that_are_needed(tmp_path, wide, page):
    small = rc.encode(NOISE, max_error=0)
    path = tmp_path / "pages.rfi"
    with path.open("wb") as file:
        container.write_pages([wide, wide], file)
    options = {"region": (0, 0, 9, 9), "page": page}
    rc.decode_file(path, tmp_path / "part.png", **options)  # loading modules takes memory too
    allowed = peak_of(lambda: rc.decode(small)) + len(wide) / 10
    assert peak_of(lambda: rc.info(path, page=page)) < len(wide) / 10
    assert peak_of(lambda: rc.decode(path, **options)) < allowed
    assert peak_of(lambda: rc.decode_file(path, tmp_path / "part.png", **options)) < allowed


def test_damage_outside_the_region_is_found(path, wide):
    path.write_bytes(wide[:-99] + bytes([wide[-99] ^ 1]) + wide[-98:])
    for read in (rc.info, lambda path: rc.decode(path, region=(0, 0, 9, 9))):
        with pytest.raises(rc.RbfisError, match=r"wide\.rfi: damaged file.*checksum"):
            read(path)


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_file_that_changes_meanwhile_is_refused(tmp_path, path, is_cut):
    def spoil(fraction):  # progress is first reported when the file has been checked
        with path.open("r+b") as file:
            file.seek(999)
            if is_cut:
                file.truncate()
            else:
                file.write(bytes(50))

    with pytest.raises(rc.RbfisError, match=r"wide\.rfi: the file was changed or cut short"):
        rc.decode_file(path, tmp_path / "part.png", region=(0, 0, 9, 9), progress=spoil)
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_file_is_the_systems_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        rc.info(tmp_path / "none.rfi")
