"""`rbfis encode --array`, and what the other commands make of its result."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec.encoder.planning import arrays as array_plan
from tests.zarr_plugin.arrays import field, largest_error, largest_relative_error, same

CUBE = field((2, 3, 8, 9))


@pytest.fixture(autouse=True)
def cube(folder):
    np.save("cube.npy", CUBE)


@pytest.mark.parametrize("array", [CUBE, CUBE.astype(">i4").T, np.array(True), np.empty((0, 2), "f2")])
def test_a_file_comes_back_byte_for_byte(rbfis, array):
    np.save("given.npy", array)
    status, out, err = rbfis("encode", "given.npy", "--array", "--strict")
    assert (status, err) == (0, "")
    assert f"given.rfi: {array.dtype} of shape {array.shape}, " in out and "exact" in out
    assert Path("given.rfi").read_bytes() == rc.encode_array(array)
    assert "exists already" in rbfis("decode", "given.rfi").refusal()
    assert rbfis("decode", "given.rfi", "-o", "back/").status == 0
    assert Path("back/given.npy").read_bytes() == Path("given.npy").read_bytes()


def test_bounds_hold_and_are_shown(rbfis):
    assert "error at most 0.5" in rbfis("encode", "cube.npy", "--array", "--max-error", "0.5", "--stable").out
    assert largest_error(CUBE, rc.decode_array(Path("cube.rfi").read_bytes())) <= 0.5
    lines = [line.split(maxsplit=1) for line in rbfis("info", "cube.rfi").out.splitlines()]
    assert ["array", "float64 of shape (2, 3, 8, 9)"] in lines and ["error", "at most 0.5"] in lines

    assert "error at most 1 %" in rbfis("encode", "cube.npy", "--array", "--rel-error", "0.01", "-f").out
    assert largest_relative_error(CUBE, rc.decode_array(Path("cube.rfi").read_bytes())) <= 0.01
    facts = json.loads(rbfis("info", "cube.rfi", "--json").out)
    assert (facts["shape"], facts["rel_error"], facts["lossless"]) == ([2, 3, 8, 9], 0.01, False)


def test_the_no_data_value_is_kept(rbfis):
    np.save("holes.npy", np.array([500, -999, 520], "int32"))
    assert rbfis("encode", "holes.npy", "--array", "--max-error", "50", "--nodata", "-999").status == 0
    assert rc.decode_array(Path("holes.rfi").read_bytes())[1] == -999


def test_a_folder_gives_its_npy_files_and_one_failure_stops_no_other(rbfis):
    np.save("waves.npy", np.zeros(3, complex))
    status, _, err = rbfis("encode", ".", "--array", "-o", "coded")
    assert (
        status == 1 and "waves.npy: " in err and "imaginary part" in err and "passing over photo.png" in err
    )
    assert [path.name for path in Path("coded").iterdir()] == ["cube.rfi"]
    assert rbfis("encode", "photo.png", "-o", "coded/").status == 0
    assert rbfis("decode", "coded", "-o", "back").status == 0
    assert sorted(path.name for path in Path("back").iterdir()) == ["cube.npy", "photo.png"]


@pytest.mark.parametrize(
    "option",
    ["-q 50", "--size 9k", "--psnr 40", "-m fractal", "-e 4", "--grey", "--no-alpha", "--page 0", "--psi 8"],
)
def test_an_option_for_pictures_is_refused(rbfis, option):
    outcome = rbfis("encode", "cube.npy", "--array", *option.split())
    assert outcome.status == 2 and "is only for pictures" in outcome.err
    assert not Path("cube.rfi").exists()


def test_bad_inputs_are_refused_in_one_line(rbfis):
    Path("short.npy").write_bytes(Path("cube.npy").read_bytes()[:-1])
    Path("garbled.npy").write_bytes(Path("cube.npy").read_bytes().replace(b"shape", b"shap("))
    np.save("objects.npy", np.array([None]), allow_pickle=True)
    causes = {
        "photo.png": "takes .npy",
        "short.npy": "cut short",
        "garbled.npy": "damaged",
        "objects.npy": "not object",
    }
    for name, cause in causes.items():
        refusal = rbfis("encode", name, "--array").refusal()
        assert refusal.startswith(f"{name}: ") and cause in refusal
    assert "limit of 400 samples" in rbfis("encode", "cube.npy", "--array", "--max-pixels", "400").refusal()
    assert "--array" in rbfis("encode", "cube.npy").refusal()
    assert not list(Path().glob("*.rfi"))


def test_strict_writes_nothing_that_is_not_whole(rbfis, monkeypatch):
    Path("two.npy").write_bytes(Path("cube.npy").read_bytes() * 2)
    assert "only the first" in rbfis("encode", "two.npy", "--array", "--strict").refusal()
    assert "apart from the other arrays" in rbfis("encode", "two.npy", "--array").out

    candidates = array_plan.candidates
    monkeypatch.setattr(array_plan, "candidates", lambda array, options: candidates(array + 1, options))
    assert "does not decode to the array" in rbfis("encode", "cube.npy", "--array", "--strict").refusal()
    assert not Path("cube.rfi").exists()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("decode cube.rfi -o cube.png", "only be written as .npy"),
        ("decode cube.rfi -o b.npy --region 0,0,2,2", "region is only for pictures"),
        ("decode cube.rfi -o b.npy --max-pixels 400", "limit of 400 samples"),
        ("view cube.rfi", "`rbfis decode`"),
        ("explain cube.rfi", "`rbfis decode`"),
        ("compare cube.rfi", "`rbfis decode`"),
        ("compare photo.png cube.rfi", "`rbfis decode`"),
        ("encode cube.rfi -o again.rfi", "`rbfis decode`"),
    ],
)
def test_an_array_is_not_taken_for_a_picture(rbfis, command, cause):
    Path("cube.rfi").write_bytes(rc.encode_array(CUBE))
    before = set(Path().iterdir())
    assert cause in rbfis(*command.split()).refusal()
    assert set(Path().iterdir()) == before


def test_pipes():
    def piped(data, *arguments):
        command = [sys.executable, "-m", "rbfis_codec", *arguments, "-"]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    saved = Path("cube.npy").read_bytes()
    coded = piped(saved, "encode", "--array")
    assert same(rc.decode_array(coded), CUBE) and piped(coded, "decode") == saved
