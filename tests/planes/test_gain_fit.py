import numpy as np
import pytest

from rbfis_codec.planes.gain_fit import GainFitter


def slow_differences(plane, uncoded, lag, twice):
    plane = np.where(uncoded, np.nan, plane)
    down = plane[lag:] - plane[:-lag]
    parts = [down[:, lag:] - down[:, :-lag]] if twice else [down, plane[lag:, lag:] - plane[lag:, :-lag]]
    differences = np.concatenate(parts, axis=None)
    return differences[~np.isnan(differences)]


def slow_gains(target, sources):
    gains = np.zeros(sources.shape[1])
    for _ in range(2):
        errors = np.abs(target - sources @ gains)
        root_weights = (errors + errors.mean()) ** -0.5
        gains = np.linalg.lstsq(sources * root_weights[:, None], target * root_weights)[0]
    return gains


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize(("lag", "twice"), [(1, False), (1, True), (2, False)])
def test_the_kernel_agrees_with_numpy(count, lag, twice):
    rng = np.random.default_rng(count)
    sources = rng.integers(0, 1000, (count, 30, 40))
    target = np.tensordot([0.7, -2, 0.1][:count], sources, 1).astype(int) + rng.integers(0, 50, (30, 40))
    uncoded = rng.random(target.shape) < 0.2
    fit = GainFitter().fit(target, list(sources), uncoded, lag, twice)

    wanted, *given = (slow_differences(plane, uncoded, lag, twice) for plane in (target, *sources))
    gains = slow_gains(wanted, np.stack(given, axis=1))
    assert fit.gains == pytest.approx(gains, abs=1e-6)
    sums = [np.abs(it).sum() for it in (wanted, given[0], wanted - gains @ given, wanted - given[0])]
    assert fit[1:] == pytest.approx(sums)


def test_equal_sources_share_their_gain_and_unrelated_ones_get_none():
    source, other = np.random.default_rng(0).integers(0, 1000, (2, 1024, 1024))
    fitter = GainFitter()
    assert fitter.fit(3 * source, [source] * 3, None, 1).gains == pytest.approx([1, 1, 1], abs=1e-3)
    assert fitter.fit(other, [source, 0 * source], None, 1).gains == [0, 0]
    assert fitter.fit(other[:1], [source[:1]], None, 1).gains == [0]
