import dataclasses
import tracemalloc

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import container
from rbfis_codec.container import Tile, header
from rbfis_codec.tiles.decoder import TileDecoder
from rbfis_codec.tiles.plane_store import PlaneStore
from rbfis_codec.workers import Workers
from tests.samples import photo


@pytest.fixture
def contents(monkeypatch):
    """Six rows of four small tiles, with the post-filter off in some of their planes."""
    monkeypatch.setattr(header, "MAX_TILE", 64)
    samples = photo("astronaut", "RGB")[:370, 100:350]
    coded = container.read(rc.encode(samples, quality=20, tune="psnr", effort=1), None)
    rng = np.random.default_rng(0)
    tiles = [
        Tile(tuple(dataclasses.replace(maps, strength=int(rng.choice([0, 0, 16]))) for maps in tile.maps))
        for tile in coded.tiles
    ]
    assert len(tiles) == 24
    return dataclasses.replace(coded, tiles=tiles)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("window", [np.s_[0:370, 0:250], np.s_[120:200, 70:131]])
def test_finishing_tiles_early_gives_the_same_samples(contents, threads, window):
    all_at_once = TileDecoder(contents, Workers(1))
    all_at_once.solve()
    decoded = TileDecoder(contents, Workers(threads), window).decode()
    assert np.array_equal(decoded.samples, all_at_once.picture().samples[window])


def test_little_more_than_two_rows_of_tiles_is_held(contents, monkeypatch):
    addresses, reserve = set(), PlaneStore.reserve

    def noting(store, tile):
        reserve(store, tile)
        addresses.add(store.planes(tile)[0].attractor.ctypes.data)

    monkeypatch.setattr(PlaneStore, "reserve", noting)
    TileDecoder(contents, Workers(1)).decode()
    assert 4 < len(addresses) <= 2 * 4 + 3


def test_a_small_region_across_tiles_takes_the_memory_of_one():
    one = container.read(rc.encode(np.tile(photo("astronaut", "RGB")[:32], (1, 2, 1)), max_error=0), None)
    wider = dataclasses.replace(one.header, width=2048)
    data = container.write(dataclasses.replace(one, header=wider, tiles=one.tiles * 2))

    def peak(x):
        tracemalloc.start()
        try:
            rc.decode(data, region=(x, 0, 16, 16), threads=4)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(0)  # loads the modules
    assert peak(1016) < 1.2 * peak(0)
