"""Where the wheels are, and what `exercise` must give on any platform, in any build."""

import functools

import pytest

import rbfis_codec as rc
from rbfis_codec.kernels import builds
from tests.format.test_golden import GOLDEN, RELEASED
from tests.samples import ROOT
from tests.wheels import exercise


def wheel_for(name):
    return ROOT / "dist" / f"rbfis_codec-{rc.__version__}-py3-none-{builds.PLATFORMS[name].wheel_tag}.whl"


@functools.cache
def results_here():
    return exercise.results(GOLDEN)


def assert_right(results):
    here = results_here()
    assert {name: results["golden"][name][0] for name in RELEASED} == RELEASED
    assert results["golden"] == here["golden"]
    for name, ours in here["encodings"].items():
        theirs = results["encodings"][name]
        assert exercise.fingerprint(rc.decode(bytes.fromhex(theirs["file"]))) == theirs["samples"], name
        assert len(theirs["file"]) == pytest.approx(len(ours["file"]), rel=0.05), name
        assert theirs["error"] == pytest.approx(ours["error"], rel=0.05), name
        assert theirs["enlarged"] == pytest.approx(ours["enlarged"], rel=0.01), name
    assert results["surface"] == pytest.approx(here["surface"], abs=1e-9)
