import io
import math

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.residual.encoder import SeriesEncoder
from rbfis_codec.residual.series import Channel, SeriesCoder
from tests.samples import METHODS, colour, grey, photo, terrain, worst


def png_size(samples):
    file = io.BytesIO()
    Image.fromarray(samples).save(file, "PNG", optimize=True)
    return file.tell()


@pytest.mark.parametrize("seed", range(30))
def test_the_reader_gets_what_the_writer_kept_within_half_a_bin(seed):
    rng = np.random.default_rng(seed)
    top, bin = int(rng.choice([1, 3, 255, 65535, 2**32 - 1])), int(rng.choice([256, 256, 300, 768, 5000]))
    shape = tuple(rng.integers(1, 20, 2))
    writer, reader = (
        kind(shape, 2, lambda samples: None, channels=5) for kind in (SeriesEncoder, SeriesCoder)
    )
    for _ in range(5):
        levels = rng.choice([0, top], shape) if seed % 3 == 0 else rng.integers(0, top + 1, shape)
        base, uncoded = rng.integers(0, top + 1, shape), rng.random(shape) < 0.3
        channel = Channel(top, bin, base if seed % 2 else None, uncoded if seed % 5 < 2 else None)
        payload, kept = writer.encode(levels, channel)
        assert np.array_equal(reader.decode(payload, channel), kept)
        coded = True if channel.uncoded is None else ~uncoded
        half_the_widest_bin = math.ceil((bin - 256) / 512)
        assert np.abs(kept - levels).max(where=coded, initial=0) <= half_the_widest_bin
        assert kept.min() >= 0 and kept.max() <= top


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bound", [0, 0.9, 1, 2.5, 20, 10**6, np.inf])
def test_no_integer_is_off_by_more_than_the_bound(method, bound):
    for samples in (colour(40, 48), terrain("int16", -32768, 32767), grey(30, 40).astype(np.uint16) * 16 + 5):
        data = rc.encode(samples, max_error=bound, method=method)
        decoded = rc.decode(data)
        assert decoded.dtype == samples.dtype
        assert worst(samples, decoded) <= rc.info(data)["max_error"] <= bound


@pytest.mark.parametrize(
    ("low", "high"), [(0, 1), (-3e38, 3e38), (1e6, 1e6 + 3), (-1e-41, 1e-40), (-5e20, -1e-20), (7, 7)]
)
@pytest.mark.parametrize("share", [0, 1e-9, 7e-8, 2e-7, 1e-3, 0.03, 0.3])
def test_no_float_is_off_by_more_than_the_bound(low, high, share):
    samples, bound = terrain("float32", low, high, 3), share * (high - low)
    decoded = rc.decode(rc.encode(samples, max_error=bound))
    assert decoded.dtype == np.float32 and worst(samples, decoded) <= bound


def test_lossless_floats_keep_every_bit():
    patterns = np.random.default_rng(0).integers(0, 2**32, (20, 20), np.uint32).view(np.float32)
    wild = np.where(np.isfinite(patterns), patterns, np.float32(0))
    for samples in (wild, *np.float32([[[0, -0.0, 1]], [[-1, 0, -0.0]], [[-0.0] * 3], [[0] * 3]])):
        assert rc.decode(rc.encode(samples, max_error=0)).tobytes() == samples.tobytes()


def test_a_looser_bound_gives_a_smaller_file():
    assert (np.diff([len(rc.encode(grey(), max_error=bound)) for bound in (0, 1, 3, 8, 30)]) < 0).all()


@pytest.mark.parametrize(("name", "mode"), [("camera", "L"), ("coffee", "L"), ("chelsea", "RGB")])
def test_lossless_photographs_beat_png(name, mode):
    assert len(rc.encode(photo(name, mode), max_error=0)) < 0.92 * png_size(photo(name, mode))


def test_a_mask_beats_png():
    mask = (photo() > 100).astype(np.uint8) * 255
    assert len(rc.encode(mask, max_error=0)) < 0.6 * png_size(mask)


def test_channels_predict_each_other():
    assert len(rc.encode(np.dstack([grey()] * 3), max_error=0)) < 1.1 * len(rc.encode(grey(), max_error=0))


def test_8_bit_data_in_a_deeper_type_costs_little_more():
    plain = len(rc.encode(grey(), max_error=0))
    for deep in (grey().astype(np.uint16) * 257, grey().astype(np.float32)):
        assert len(rc.encode(deep, max_error=0)) < plain * 1.02
