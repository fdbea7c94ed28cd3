"""Estimates from samples, against the theorems and against counting window by window."""

import numpy as np
import pytest

from rbfis_codec import RbfisError, RbfisWarning
from rbfis_codec.surfaces import SurfaceFromCurves, estimate_dimension
from tests.surfaces import systems

METHODS = ("box", "oscillation", "strided", "detrended")


def mixed():
    return SurfaceFromCurves([(0.8, systems.curve("a"))], [(0.5, systems.curve(0.55))])


# The system, its samples per axis, the theorem's value, the four estimates, and the tolerance of the last.
CASES = {
    "fig. 2, 0.38": (lambda: systems.fig_2(0.38), 487, 2.1193, (2.160, 2.188, 2.204, 2.1191), 0.005),
    "fig. 2, 0.48": (lambda: systems.fig_2(0.48), 487, 2.3319, (2.294, 2.329, 2.369, 2.3318), 0.005),
    "fig. 2, 0.7": (lambda: systems.fig_2(0.7), 487, 2.6753, (2.512, 2.547, 2.685, 2.6752), 0.005),
    "curve": (lambda: systems.curve("a"), 16385, 1.3683, (1.178, 1.182, 1.370, 1.3683), 0.005),
    "from curves": (mixed, 513, 2.3683, (2.154, 2.170, 2.338, 2.3310), 0.07),
    "bilinear": (systems.bilinear, 513, 2.4706, (2.301, 2.323, 2.480, 2.4706), 0.005),
    "reducible": (systems.reducible, 1025, 2.8480, (2.488, 2.505, 2.705, 2.7455), None),
}


@pytest.mark.parametrize("case", CASES)
def test_estimates_against_the_theorems(case):
    build, size, theory, expected, tolerance = CASES[case]
    system = build()
    samples = system.sample(size)
    found = [
        estimate_dimension(samples, method=method, ratio=system.ratios[0]).dimension for method in METHODS
    ]
    assert system.dimension().value == pytest.approx(theory, abs=5e-5)
    assert found == pytest.approx(expected, abs=1e-3)
    if tolerance:  # A reducible system converges too slowly for any.
        box, _, strided, detrended = np.abs(np.subtract(found, theory))
        assert box <= 0.25
        assert strided <= 0.1
        assert detrended <= tolerance


def test_random_irreducible_systems():
    rng, nodes, errors = np.random.default_rng(1), np.linspace(0, 1, 5), []
    while len(errors) < 30:
        z = systems.straight_sided(rng, nodes, nodes, [0, 2, 4], [0, 2, 4])
        factors = rng.uniform(0.55, 0.95, (4, 4)) * rng.choice([-1, 1], (4, 4))
        surface = systems.square(z, factors, rng.integers(1, 5, 16))
        if "live" not in surface.dimension().reason:
            errors.append(estimate_dimension(surface.sample(513)).dimension - surface.dimension().value)
    assert np.abs(errors).max() <= 0.02


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("ratio", [2, 3])
def test_totals_window_by_window(method, ratio):
    samples = np.random.default_rng(2).integers(0, 256, (31, 59)).astype(np.uint8)
    found = estimate_dimension(samples, method=method, ratio=ratio)
    rows, columns = ((count - 1) // ratio**3 * ratio**3 for count in samples.shape)
    for width, total in zip(found.windows, found.totals, strict=True):
        step, expected = 1 if method == "oscillation" else width // ratio, 0
        for i in range(0, rows, width):
            for j in range(0, columns, width):
                window = samples[i : i + width + 1 : step, j : j + width + 1 : step].astype(float)
                top, bottom = (np.linspace(row[0], row[-1], len(row)) for row in window[[0, -1]])
                patch = np.linspace(top, bottom, len(window))
                expected += np.abs(window - patch).max() if method == "detrended" else np.ptp(window)
        assert total == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
def test_smooth_graphs(method):
    x, y = np.ogrid[:129, :129]
    assert estimate_dimension(np.full((33, 50), 7), method=method).dimension == pytest.approx(2)
    assert estimate_dimension(0.3 * x + 0.1 * y + 1e3, method=method).dimension == pytest.approx(2, abs=0.01)
    assert estimate_dimension(np.arange(1025.0), method=method).dimension == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_rounding_is_not_roughness(dtype):
    x, y = np.ogrid[:200, :300]
    found = estimate_dimension((0.37 * x + 0.21 * y + 50).astype(dtype))
    assert (found.dimension, found.slope) == (2, None)


def test_noise_and_a_random_walk():
    rng = np.random.default_rng(3)
    assert estimate_dimension(rng.normal(size=(513, 513))).dimension == pytest.approx(3, abs=0.02)
    assert estimate_dimension(rng.normal(size=2**16).cumsum()).dimension == pytest.approx(1.5, abs=0.02)


@pytest.mark.filterwarnings("ignore:the picture is black and white")
def test_detail_at_one_width_only_gives_a_notice():
    samples = np.zeros((17, 17))
    samples[5, 5] = 1
    with pytest.warns(RbfisWarning, match="windows of 4 steps"):
        assert estimate_dimension(samples).dimension == 2


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.zeros((8, 100)), {}, "too few"),
        (np.zeros(0), {}, "too few"),
        (np.full((9, 9), np.nan), {}, "NaN"),
        (np.zeros((9, 9, 3)), {}, "one or two axes"),
        (np.zeros(99, complex), {}, "real numbers"),
        (np.zeros(99), {"method": "guess"}, "method"),
        (np.zeros(99), {"ratio": 1}, "ratio"),
        (np.zeros(99), {"scales": 1}, "scales"),
    ],
)
def test_refusals(samples, options, message):
    with pytest.raises(RbfisError, match=message):
        estimate_dimension(samples, **options)
