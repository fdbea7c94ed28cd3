import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import container, post_filter
from rbfis_codec.encoder.filter_strength import best_fit
from tests.samples import photo

COLOUR = photo("chelsea", "RGB")[60:188, 100:260]


def strengths(data):
    return [[maps.strength for maps in tile.maps] for tile in container.read(data, None).tiles]


@pytest.mark.parametrize("multiple", [-1, 0, 0.7, 5])
def test_the_fit_is_the_best_strength_and_its_gain(multiple):
    correction, noise = np.random.default_rng(0).integers(-99, 99, (2, 20, 30), np.int16)
    errors = (multiple * correction).astype(np.int16) + noise
    left = [np.square(errors - strength / 16 * correction).mean() for strength in range(32)]
    assert best_fit(errors, correction, 31) == (np.argmin(left), pytest.approx(left[0] - min(left)))


def test_only_the_visual_tuning_gives_up_a_small_gain():
    [[luma, *chroma]] = strengths(rc.encode(COLOUR))
    assert luma > 0 and chroma == [0, 0]
    assert all(strengths(rc.encode(COLOUR, tune="psnr"))[0])


def test_chroma_keeps_a_filter_that_gains_much():
    grey = photo()[100:228, 180:340]
    all_in_chroma = np.dstack([grey, np.full_like(grey, 128), 255 - grey])
    assert any(strengths(rc.encode(all_in_chroma, quality=10))[0][1:])


def test_each_tile_decides_and_an_unfiltered_plane_takes_no_filtering(monkeypatch):
    calm = np.broadcast_to(np.linspace(90, 110, 576).astype(np.uint8)[:, None], (64, 576, 3))
    data = rc.encode(np.hstack([np.tile(COLOUR[:64], (1, 4, 1))[:, :576], calm]), effort=1)
    assert [[strength > 0 for strength in tile] for tile in strengths(data)] == [[1, 0, 0], [0, 0, 0]]
    calls, real = [], post_filter.correction
    monkeypatch.setattr(post_filter, "correction", lambda *given: calls.append(given) or real(*given))
    rc.decode(data, threads=1)
    assert len(calls) == 1
