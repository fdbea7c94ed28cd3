import numpy as np
import pytest

from rbfis_codec.methods.fractal.encoder import encode_plane
from rbfis_codec.methods.plane import Reconstruction, Settings
from rbfis_codec.post_filter import HALO, correction, network
from rbfis_codec.post_filter.weights import read_layers
from tests.methods.fractal.planes import job_at, photograph, squared_error


def gain(samples, decoded, job):
    smoothed = decoded.attractor + correction(decoded, job)
    return 10 * np.log10(squared_error(samples, decoded.attractor) / squared_error(samples, smoothed))


@pytest.mark.parametrize("method", ["fractal", "hybrid"])
def test_the_post_filter_brings_a_photograph_closer(method):
    job = job_at(40, method)
    assert gain(photograph(), encode_plane(photograph(), job, Settings(effort=4))[1], job) > 0.1


def test_chroma_borrows_the_edges_of_luma():
    _, luma = encode_plane(photograph(), job_at(30), Settings(effort=4))
    blank = Reconstruction(np.zeros_like(luma.attractor), luma.mode_info)
    chroma = photograph() // 4
    _, decoded = encode_plane(chroma, job_at(30, luma=luma), Settings(effort=4, maps=False))
    assert gain(chroma, decoded, job_at(30, luma=luma)) > gain(chroma, decoded, job_at(30, luma=blank)) + 0.1


def test_a_window_agrees_with_the_whole_plane_beyond_the_halo():
    job = job_at(40)
    _, decoded = encode_plane(photograph(75, 91), job, Settings(effort=4))
    part = Reconstruction(decoded.attractor[10:60, 20:], decoded.mode_info[10:60, 20:])
    whole = correction(decoded, job)[10 + HALO : 60 - HALO, 20 + HALO :]
    assert whole.any() and np.array_equal(correction(part, job)[HALO:-HALO, HALO:], whole)


@pytest.mark.parametrize("name", ["fractal", "hybrid", "chroma"])
@pytest.mark.parametrize("version", [1, 2])
def test_no_input_can_overflow_32_bits(name, version):
    for layer, (biases, taps) in enumerate(read_layers(name, version)):
        largest = np.full(taps.shape[1], network.CEILING if layer else 1 << 17)
        if layer == 0:
            largest[4:8] = 7 << network.UNIT_BITS - 4  # of the mode info
        sums = np.abs(taps).sum(axis=(2, 3)) @ largest + (abs(biases) + 1 << network.WEIGHT_BITS)
        assert np.abs(taps).max() << network.LOW_BITS < 2**15 and sums.max() < 2**31
