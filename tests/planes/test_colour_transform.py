import numpy as np

from rbfis_codec.encoder.samples import layer_choice
from rbfis_codec.planes import colour_transform


def test_every_8_bit_colour_survives_the_working_planes():
    rgb = np.random.default_rng(0).choice([0, 1, 2, 77, 128, 254, 255], (100, 100, 3)).astype(np.uint8)
    layer = layer_choice.range_layer(rgb)
    planes = [colour_transform.to_plane(rgb, layer, plane) for plane in range(3)]
    assert np.array_equal(np.dstack([colour_transform.to_levels(planes, layer, c) for c in range(3)]), rgb)
    assert np.array_equal(
        colour_transform.to_plane(rgb[..., :1], layer, 0), 64 * rgb[..., 0].astype(int) - 8160
    )


def test_a_step_costs_the_same_error_in_every_plane():
    layer = layer_choice.range_layer(np.array([[0, 65535]], np.uint16))

    def rgb(*values):
        return np.ravel(
            [colour_transform.to_levels([np.int16([[v]]) for v in values], layer, c) for c in range(3)]
        )

    moves = np.array(
        [rgb(*row) - rgb(0, 0, 0) for row in np.diag(colour_transform.ORTHOGONAL.step_ratios) * 4000]
    )
    products = moves @ moves.T
    assert np.allclose(products / products[0, 0], np.eye(3), atol=2e-3)
