import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec.encoder.samples import adaptive_quantisation, layer_choice
from rbfis_codec.planes import colour_transform
from tests.samples import METHODS, colour, psnr, worst


def patches(*kinds):
    """A root for each pair of a mean and a deviation, in 8-bit levels."""
    rng = np.random.default_rng(0)
    return np.hstack([rng.normal(*kind, (64, 64)).clip(0, 255).astype(np.uint8) for kind in kinds])


def test_busy_and_bright_roots_get_coarser_steps():
    plane = patches((30, 2), (30, 12), (200, 12), (128, 40)).astype(np.int16) * 64 - 8160
    (found,) = adaptive_quantisation.step_offsets(plane)
    assert found[0] < found[1] < found[2] < found[3]
    assert adaptive_quantisation.step_offsets(plane[:1, :65]).shape == (1, 2)


def test_visual_tuning_moves_error_from_calm_shadows_to_busy_parts():
    picture = patches((30, 5), (128, 40))

    def errors(tune):
        missed = rc.decode(rc.encode(picture, size=2500, tune=tune)).astype(float) - picture
        return missed[:, :64].std(), missed[:, 64:].std()

    (calm, busy), (calm_before, busy_before) = errors("visual"), errors("psnr")
    assert calm < calm_before and busy > busy_before


def test_every_8_bit_colour_survives_ycbcr():
    rgb = np.random.default_rng(0).choice([0, 1, 77, 128, 254, 255], (250, 250, 3)).astype(np.uint8)
    layer, transform = layer_choice.range_layer(rgb), colour_transform.YCBCR
    planes = [colour_transform.to_plane(rgb, layer, plane, transform) for plane in range(3)]
    for convert in (colour_transform.to_levels, colour_transform.to_words):
        assert np.array_equal(np.dstack([convert(planes, layer, c, transform) for c in range(3)]), rgb)


@pytest.mark.parametrize("method", METHODS)
def test_targets_hold_under_visual_tuning(method):
    def coded(**target):
        return rc.encode(colour(), method=method, tune="visual", **target)

    assert len(coded(size=1500)) <= 1500 and psnr(colour(), rc.decode(coded(psnr=33))) >= 33
    assert worst(colour(), rc.decode(coded(max_error=12))) <= 12


def test_an_unknown_tuning_is_refused():
    with pytest.raises(rc.RbfisError, match="tune must be one of psnr, visual"):
        rc.encode(colour(), tune="ssim")
