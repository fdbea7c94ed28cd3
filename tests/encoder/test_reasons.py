"""The encoder tells which choices it makes, and they are the ones that the file shows."""

import logging

import numpy as np
import pytest

import rbfis_codec as rc
from tests.compression import cases
from tests.pictures.files import noise, tiff_of_pages


@pytest.fixture
def reasons(caplog):
    caplog.set_level(logging.INFO, "rbfis_codec.encoder")
    return lambda: "\n".join(caplog.messages)


@pytest.mark.parametrize(
    ("picture", "options", "told"),
    [
        (cases.colour_photograph, {}, ["maps without a residual: quality 75", "tuned for the eye"]),
        (cases.colour_photograph, {"size": 900}, ["tuned for PSNR", "a trial with maps"]),
        (cases.terrain, {"max_error": 2}, ["a residual without maps"]),
        (cases.terrain, {"max_error": 40}, ["maps and a residual"]),
        (cases.terrain, {"max_error": 2, "stable": True}, ["multiples of 5", "lossless coding"]),
        (cases.rain, {"max_error": 0.5}, ["zeros stay zero"]),
        (cases.outliers, {}, ["-9999 come back exactly", "from 3e+06 to 7e+06 are stored apart"]),
        (cases.spots, {}, ["there are faint spots"]),
        (cases.cut_out, {}, ["10.0% of the pixels get no colour", "the background stays exact"]),
        (cases.text, {}, ["lossless coding after all"]),
        (cases.outliers, {"size": 60}, ["the size has no room"]),
    ],
)
def test_the_reasons_are_logged(reasons, picture, options, told):
    data = rc.encode(picture(), effort=1, **options)
    assert [words for words in told if words not in reasons()] == []
    facts = rc.info(data)
    assert ("lossless coding" in reasons()) == (facts["lossless"] or "stable" in options)


def test_what_does_not_act_is_not_told(reasons):
    rc.encode(cases.terrain().astype(np.float32), max_error=2)
    assert len(reasons().splitlines()) == 1


def test_pages_tell_only_of_the_files_that_are_kept(reasons, tmp_path):
    (source := tmp_path / "a.tif").write_bytes(tiff_of_pages(noise(), noise()))
    rc.encode_file(source, tmp_path / "a.rfi", bpp=4)
    assert {line[:7] for line in reasons().splitlines()} == {"page 0:", "page 1:"}
    assert "quality 70" not in reasons()
