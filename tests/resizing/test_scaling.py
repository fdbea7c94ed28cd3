import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec import api, container
from rbfis_codec.metadata import Metadata
from rbfis_codec.pictures import Picture
from rbfis_codec.resizing.grids import FineGrid
from rbfis_codec.resizing.scaling import Resizer
from rbfis_codec.tiles.stream_reader import Decoded
from rbfis_codec.workers import Workers
from tests.samples import METHODS, colour, grey, photo, psnr, terrain, worst


def shrunk(samples, factor):
    height, width = (side // factor for side in samples.shape[:2])
    return samples.reshape(height, factor, width, factor, *samples.shape[2:]).mean(axis=(1, 3), dtype=float)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [2, 3, 8])
def test_an_enlargement_shrinks_to_the_picture(method, scale):
    data = rc.encode(colour(40, 48), method=method)
    assert psnr(rc.decode(data), shrunk(rc.decode(data, scale=scale), scale)) > 52


@pytest.mark.parametrize("method", METHODS)
def test_enlarging_beats_lanczos_and_the_maps_add_to_it(method):
    original = photo("astronaut")[:384, :384]
    data = rc.encode(Image.fromarray(original).reduce(2), quality=90, method=method)
    small, header = rc.decode(data), container.read(data, None).header
    lanczos = np.asarray(Image.fromarray(small).resize((384, 384), Image.Resampling.LANCZOS))
    without = (
        Resizer(header, original.shape).resize(Decoded(small), rc.read_maps(data)[:0], Workers()).samples
    )
    gain = psnr(original, rc.decode(data, scale=2)) - psnr(original, without)
    assert psnr(original, without) > psnr(original, lanczos)
    assert gain > (0 if method == "paper" else 0.1)


@pytest.mark.parametrize("method", METHODS)
def test_an_enlargement_has_no_edges_where_sections_meet(method):
    steps = np.abs(np.diff(rc.decode(rc.encode(grey(64, 64), method=method), scale=4).astype(float), 2))
    by_phase = [steps[:, phase::16].mean() for phase in range(16)]
    assert max(by_phase) < 1.6 * np.median(by_phase)


@pytest.mark.parametrize("scale", [0.3, 1.7])
def test_tiles_leave_no_seam(scale, monkeypatch):
    data = rc.encode(np.tile(photo()[150:190], 3)[:, :1100])
    tiled = rc.decode(data, scale=scale)
    monkeypatch.setattr("rbfis_codec.resizing.scaling.FINE_SIDE", 4096)
    assert worst(rc.decode(data, scale=scale), tiled) <= 1


def test_shrinking_keeps_coarse_waves_and_removes_fine_ones():
    for period, amplitude in ((100, 100), (3, 0), (5, 0)):
        stripes = (
            np.tile(128 + 100 * np.cos(2 * np.pi * np.arange(300) / period), (8, 1)).round().astype(np.uint8)
        )
        small = rc.decode(rc.encode(stripes, max_error=0), scale=0.25)[:, 5:-5]
        assert np.ptp(small) / 2 == pytest.approx(amplitude, abs=3)


@pytest.mark.parametrize("scale", [0.125, 0.6, 1.01, 2.5, 8])
def test_a_ramp_stays_in_place(scale):
    ramp = np.tile(np.arange(80, dtype=np.float32) + 0.5, (8, 1))
    row = rc.decode(rc.encode(ramp, max_error=0), scale=scale)[0]
    centres = (np.arange(len(row)) + 0.5) * 80 / len(row)
    inner = np.abs(centres - 40) < 15
    assert np.allclose(row[inner], centres[inner], atol=0.03)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (7, 5, 2), (3, 20, 4)])
@pytest.mark.parametrize("scale", [0.125, 0.5, 1.3, 8])
def test_any_shape_at_any_scale(shape, scale):
    samples = np.random.default_rng(0).integers(-900, 900, shape).astype(np.int16)
    decoded = rc.decode(rc.encode(samples), scale=scale)
    assert decoded.shape == (*(max(1, int(side * scale + 0.5)) for side in shape[:2]), *shape[2:])
    assert decoded.dtype == np.int16 and samples.min() <= decoded.min() and decoded.max() <= samples.max()


def test_the_widest_floats_stay_finite():
    samples = terrain("float32", -3.4e38, 3.4e38)
    assert psnr(samples, shrunk(rc.decode(rc.encode(samples), scale=2), 2)) > 28


def test_width_sets_the_scale_and_the_resolution_follows():
    data = api.encode_picture(Picture(grey(30, 40), Metadata(dpi=(100, 100)))).data
    picture = api.decode_picture(data, width=60)
    assert np.array_equal(picture.samples, rc.decode(data, scale=1.5)) and picture.metadata.dpi == (150, 150)
    assert np.array_equal(rc.decode(data, width=40), rc.decode(data))
    with pytest.raises(rc.RbfisError, match="from 1 to 320"):
        rc.decode(data, width=321)
    with pytest.raises(rc.RbfisError, match="80 x 60 is past the limit"):
        rc.decode(data, scale=2, max_pixels=4000)


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_spreading_keeps_each_pixels_mean(factor):
    coarse = np.random.default_rng(0).random((5, 23), np.float32)
    assert np.allclose(shrunk(FineGrid(coarse.shape, factor).interpolate(coarse), factor), coarse, atol=1e-4)
