import numpy as np
import pytest

from rbfis_codec.constants import HIGHEST, LOWEST
from rbfis_codec.container import Layer
from rbfis_codec.planes.colour_transform import ORTHOGONAL, YCBCR, to_rgb_bytes, to_words


@pytest.mark.parametrize("transform", [ORTHOGONAL, YCBCR])
@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (300, 257)])
def test_all_channels_at_once_are_what_each_is_alone(transform, shape):
    planes = list(np.random.default_rng(0).integers(LOWEST, HIGHEST + 1, (3, *shape), np.int16))
    alone = [to_words(planes, Layer("uint8", 0, 255), channel, transform) for channel in range(3)]
    assert np.array_equal(to_rgb_bytes(planes, transform), np.dstack(alone))
