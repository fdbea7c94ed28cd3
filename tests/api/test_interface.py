import inspect
import os
import pickle
import re
import subprocess
import sys
from typing import get_type_hints

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.options.decoding import DecodeKeywords, DecodeOptions
from rbfis_codec.options.encoding import EncodeKeywords, EncodeOptions
from tests.samples import METHODS, ROOT, colour, grey
from tests.systems import needs_symlinks


def modules_after(code, *arguments):
    script = f"import sys, rbfis_codec as rc; {code}; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=ROOT, capture_output=True, check=True
    )
    return done.stdout.decode().split()


def test_the_package_loads_nothing_heavy():
    assert not {"numpy", "numba", "PIL"} & {*modules_after("dir(rc)")}


def test_info_loads_no_numba_and_decoding_no_encoder(tmp_path):
    paths = [tmp_path / f"{method}.rfi" for method in METHODS]
    for path in paths:
        path.write_bytes(rc.encode(grey(), method=path.stem, max_error=8))
    each = "[rc.{}(open(path, 'rb').read()) for path in sys.argv[1:]]"
    assert not {"numba", "scipy", "PIL"} & {*modules_after(each.format("info"), *paths)}
    loaded = [name for name in modules_after(each.format("decode"), *paths) if name.startswith("rbfis_codec")]
    assert any(name.endswith("decoder") for name in loaded)
    assert not [
        name
        for name in loaded
        if name.endswith(("fractal.encoder", "paper.encoder", ".search", "enlargement"))
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quality": 50, "size": 900}, "at most one target, not quality and size"),
        ({"quality": 50, "lossless": True}, "at most one target, not quality and lossless"),
        ({"alpha_error": 1, "lossless": True}, "no alpha_error"),
        ({"quality": 101}, "quality must be a number from 0 to 100, not 101"),
        ({"quality": "75"}, "not '75'"),
        ({"quality": True}, "quality"),
        ({"bpp": 0}, "bpp"),
        ({"psnr": np.nan}, "psnr"),
        ({"psnr": np.inf}, "psnr"),
        ({"size": 10.5}, "whole number"),
        ({"size": np.inf}, "whole number"),
        ({"max_error": -1}, "max_error"),
        ({"effort": 0}, "effort"),
        ({"threads": 0}, "threads"),
        ({"method": "jpeg"}, "fractal, hybrid, paper"),
        ({"maps": "no"}, "True or False"),
        ({"alpha": "no"}, "True or False"),
        ({"nodata": 300}, "no-data value 300"),
        ({"delta": 8}, "belongs to method paper"),
        ({"progress": 1}, "function"),
    ],
)
def test_bad_encoding_options_are_refused(options, cause):
    with pytest.raises(rc.RbfisError, match=cause):
        rc.encode(grey(8, 8), **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scale": 9}, "above 0 and at most 8"),
        ({"scale": 2, "width": 16}, "not both"),
        ({"iterations": -1}, "iterations"),
        ({"start": np.zeros((8, 8))}, "without iterations"),
        ({"iterations": 1, "start": np.zeros((8, 9))}, "height and width"),
        ({"iterations": 1, "start": np.full((8, 8), np.nan)}, "finite"),
        ({"iterations": 1, "start": "grey"}, "finite numbers"),
    ],
)
def test_bad_decoding_options_are_refused(options, cause):
    with pytest.raises(rc.RbfisError, match=cause):
        rc.decode(rc.encode(grey(8, 8)), **options)


@pytest.mark.parametrize(
    "array",
    [None, np.zeros((0, 4), np.uint8), np.zeros((4, 4, 257), np.uint8), np.zeros((4, 4), complex)],
)
def test_what_is_no_picture_is_refused(array):
    with pytest.raises(rc.RbfisError):
        rc.encode(array)


def test_lossless_is_a_bound_of_zero():
    assert rc.encode(colour(), lossless=True) == rc.encode(colour(), max_error=0)
    assert rc.encode(colour(), lossless=False) == rc.encode(colour())


def test_numpy_scalars_and_buffers_will_do():
    data = rc.encode(grey(8, 8), quality=np.float32(60), effort=np.int64(4))
    assert data == rc.encode(grey(8, 8), quality=60)
    assert np.array_equal(rc.decode(bytearray(data)), rc.decode(memoryview(data)))


def test_the_papers_tolerance_is_in_the_units_of_the_samples():
    def sections(samples, tolerance):
        return len(rc.read_maps(rc.encode(samples, method="paper", tolerance=tolerance)))

    assert sections(grey(), 20) < sections(grey(), 5)
    assert sections(grey().astype(np.uint16) * 100, 500) == pytest.approx(sections(grey(), 5), rel=0.15)


def test_files_go_there_and_back(tmp_path):
    Image.fromarray(colour()).save(tmp_path / "in.png")
    rc.encode_file(tmp_path / "in.png", tmp_path / "a.rfi", max_error=0)
    rc.decode_file(str(tmp_path / "a.rfi"), str(tmp_path / "out.png"))
    assert np.array_equal(Image.open(tmp_path / "out.png"), colour())


@pytest.mark.parametrize("make_link", [os.link, pytest.param(os.symlink, marks=needs_symlinks)])
def test_the_source_is_never_overwritten(tmp_path, make_link):
    source, link = tmp_path / "in.png", tmp_path / "link.rfi"
    Image.fromarray(grey()).save(source)
    make_link(source, link)
    before = source.read_bytes()
    for call in (rc.encode_file, rc.decode_file):
        for target in (source, link):
            with pytest.raises(rc.RbfisError, match="overwrite the input"):
                call(source, target)
    assert source.read_bytes() == before


def test_a_refusal_names_its_file_once_and_writes_nothing(tmp_path):
    (tmp_path / "junk.dat").write_bytes(b"junk")
    (tmp_path / "deep.rfi").write_bytes(rc.encode(grey().astype(np.float32)))
    Image.fromarray(grey()).save(tmp_path / "fine.png")
    for call, source, target, options, named in (
        (rc.encode_file, "junk.dat", "out.rfi", {}, "junk.dat"),
        (rc.encode_file, "fine.png", "out.rfi", {"size": 3}, "fine.png"),
        (rc.decode_file, "junk.dat", "out.png", {}, "junk.dat"),
        (rc.decode_file, "deep.rfi", "out.png", {}, "out.png"),
    ):
        with pytest.raises(rc.RbfisError) as refusal:
            call(tmp_path / source, tmp_path / target, **options)
        assert str(refusal.value).count(named) == 1
        assert not (tmp_path / target).exists()


@pytest.mark.parametrize(
    ("call", "arguments", "typed", "meant"),
    [
        (rc.encode, [grey(8, 8)], "qualty", "quality"),
        (rc.encode, [grey(8, 8)], "gray", "grey"),
        (rc.decode, [b""], "iteration", "iterations"),
        (rc.encode_file, ["a", "b"], "maxerror", "max_error"),
        (rc.decode_file, ["a", "b"], "keep_time", "keep_times"),
    ],
)
def test_a_mistyped_option_names_the_nearest_one(call, arguments, typed, meant):
    with pytest.raises(rc.RbfisError, match=f"no option '{typed}'; did you mean '{meant}'") as refusal:
        call(*arguments, **{typed: 1})
    assert isinstance(refusal.value, TypeError)
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)  # as from a pool of processes


@pytest.mark.parametrize(
    ("options", "keywords", "functions"),
    [
        (EncodeOptions, EncodeKeywords, (rc.encode, rc.encode_file)),
        (DecodeOptions, DecodeKeywords, (rc.decode, rc.decode_file)),
    ],
)
def test_editors_and_help_know_every_option(options, keywords, functions):
    assert get_type_hints(keywords) == get_type_hints(options)
    for function in functions:
        assert set(options.names()) <= set(inspect.signature(function).parameters)
    assert [name for name in options.names() if not re.search(rf"\b{name}\b", functions[0].__doc__)] == []
