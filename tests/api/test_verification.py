"""Under `strict`, a bounded file is decoded and compared before anyone gets it."""

import dataclasses

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec import api
from rbfis_codec.encoder import encoding
from rbfis_codec.pictures import Picture
from tests.samples import colour, grey, hills

BOUNDS = [{"max_error": 0}, {"max_error": 2}, {"max_error": 2, "stable": True}, {"rel_error": 0.01}]


def with_holes():
    heights = hills(40, 50)
    heights[3:9, 4:20] = np.nan
    heights[20, 20:23] = -9999, -0.0, np.inf
    return heights


def break_encoder(monkeypatch, spoil):
    """The encoder codes another picture than the one that it is given."""
    encode = encoding.encode
    monkeypatch.setattr(encoding, "encode", lambda picture, *rest: encode(spoil(picture), *rest))


def one_sample_off(channel):
    def spoil(picture):
        samples = picture.samples.copy()
        samples[5, 7, channel] ^= 64
        return dataclasses.replace(picture, samples=samples)

    return spoil


@pytest.mark.parametrize("bound", [*BOUNDS, {"max_error": np.inf}, {"max_error": 1, "alpha_error": 9}])
def test_good_files_pass(bound):
    rgba = np.dstack([colour(40, 50), grey(40, 50)])
    for samples, nodata in ((rgba, None), (with_holes(), -9999), (with_holes(), np.nan)):
        assert rc.encode(samples, strict=True, nodata=nodata, **bound) == rc.encode(
            samples, nodata=nodata, **bound
        )


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(("channel", "part"), [(1, "samples"), (3, "alpha")])
def test_a_file_that_breaks_its_bound_is_not_written(tmp_path, monkeypatch, bound, channel, part):
    Image.fromarray(np.dstack([colour(40, 50), grey(40, 50)])).save(source := tmp_path / "a.png")
    break_encoder(monkeypatch, one_sample_off(channel))
    with pytest.raises(rc.RbfisError, match=f"a.png: .*does not give back the {part}"):
        rc.encode_file(source, tmp_path / "a.rfi", strict=True, **bound)
    assert list(tmp_path.iterdir()) == [source]


def test_a_lost_mask_is_found(monkeypatch):
    break_encoder(monkeypatch, lambda picture: dataclasses.replace(picture, mask=None))
    with pytest.raises(rc.RbfisError, match="the mask"):
        api.encode_picture(Picture(grey(), mask=grey() > 50), max_error=0, strict=True)


def test_lost_indices_are_found(monkeypatch):
    break_encoder(monkeypatch, lambda picture: dataclasses.replace(picture, indices=None))
    with pytest.raises(rc.RbfisError, match="indices"):
        rc.encode(Image.fromarray(colour()).quantize(9), max_error=0, strict=True)
