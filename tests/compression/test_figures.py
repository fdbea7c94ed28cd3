"""Compression neither worsens nor improves unnoticed. `python -m tests.compression` pins new figures."""

import json

import pytest

from tests.compression.cases import CASES, FIGURES, measure

PINNED = json.loads(FIGURES.read_text())

# The searches add floats in any order, so another processor may choose slightly different maps.
BYTES_TOLERANCE = 0.01
PSNR_TOLERANCE = 0.05  # dB, which is about 1 % of the squared error


@pytest.mark.parametrize("name", CASES)
def test_bytes_and_psnr_are_as_pinned(name):
    measured, pinned = measure(name), PINNED[name]
    assert measured["bytes"] == pytest.approx(pinned["bytes"], rel=BYTES_TOLERANCE)
    assert measured["psnr"] == pytest.approx(pinned["psnr"], abs=PSNR_TOLERANCE)


def test_no_figure_has_lost_its_case():
    assert list(PINNED) == list(CASES)
