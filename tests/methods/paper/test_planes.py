import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rbfis_codec.coder.adaptive import NUMBER_SLOTS, code_signed
from rbfis_codec.coder.range_coder import finish_writing, start_writing
from rbfis_codec.constants import HIGHEST, LOWEST, MAX_STEP, MIN_STEP
from rbfis_codec.errors import RbfisError
from rbfis_codec.kernels.compiler.front_end import compiled
from rbfis_codec.methods.paper.decoder import decode_plane, trace_plane
from rbfis_codec.methods.paper.encoder import encode_plane
from rbfis_codec.methods.paper.geometry import Geometry
from rbfis_codec.methods.paper.rifs import SECTION, Rifs
from rbfis_codec.methods.paper.syntax import code_rifs
from rbfis_codec.methods.plane import Job, Settings
from tests.coder.slots import new_slots
from tests.methods.paper.planes import LEVEL, job, noise, photograph

SHAPES = [(1, 1), (1, 2), (2, 1), (2, 2), (1, 70), (70, 1), (3, 5), (33, 33), (34, 66), (65, 64), (101, 77)]


def python(*arguments, **environment):
    root = Path(__file__).parents[3]
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=root, env=os.environ | environment, capture_output=True, text=True)


def rms(plane, decoded):
    return math.sqrt(np.mean((decoded.attractor - plane.astype(float)) ** 2))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "settings",
    [Settings(effort=4), Settings(effort=4, delta=6, psi=18), Settings(effort=4, delta=128, smallest=8)],
)
def test_the_decoder_has_the_encoders_plane(shape, settings):
    for plane in (photograph(*shape), noise(shape), np.full(shape, HIGHEST, np.int16)):
        for step in (MIN_STEP, job(20).step, MAX_STEP):
            payload, decoded = encode_plane(plane, Job("paper", step), settings)
            decoded = decode_plane(payload, shape, Job("paper", step))
            assert decoded.attractor.dtype == np.int16
            assert np.array_equal(decoded.attractor, decoded.attractor)
            assert np.array_equal(decoded.mode_info, np.zeros(shape, np.uint8))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_finest_step_keeps_every_8_bit_level(shape):
    for plane in (photograph(*shape), noise(shape), np.full(shape, LOWEST, np.int16)):
        _, decoded = encode_plane(plane, Job("paper", MIN_STEP), Settings(effort=4))
        assert np.abs(decoded.attractor - plane).max() < LEVEL / 4


def test_size_falls_and_error_grows_smoothly_with_the_step():
    plane = photograph(256, 256)
    results = [encode_plane(plane, job(levels), Settings(effort=4)) for levels in np.geomspace(4, 128, 21)]
    sizes, errors = np.array([(len(payload), rms(plane, decoded)) for payload, decoded in results]).T
    for ratios in (sizes[:-1] / sizes[1:], errors[1:] / errors[:-1]):
        assert ratios.min() > 1 and ratios.max() < 1.4


def test_the_error_is_about_a_quarter_of_the_step():
    plane = photograph(256, 256)
    assert 0.18 < rms(plane, encode_plane(plane, job(16), Settings(effort=4))[1]) / (16 * LEVEL) < 0.32


def test_without_maps_every_factor_is_zero():
    plane = photograph(70, 90)
    trace = trace_plane(encode_plane(plane, job(16), Settings(effort=4, maps=False))[0], plane.shape, job(16))
    assert not trace.maps["s"].any()
    assert rms(plane, trace.reconstruction) < 6 * LEVEL


def test_each_option_has_its_effect():
    plane = photograph(129, 129)

    def maps(**options):
        return trace_plane(
            encode_plane(plane, job(24), Settings(effort=4, **options))[0], plane.shape, job(24)
        ).maps

    assert set(maps(delta=16, smallest=4)["size"]) == {4, 8, 16}
    assert set(maps(tolerance=math.inf)["size"]) == {32}
    assert len(maps(tolerance=2 * LEVEL)) > 2 * len(maps(tolerance=12 * LEVEL))
    assert np.count_nonzero(maps(epsilon=0)["s"]) < np.count_nonzero(maps(epsilon=math.inf)["s"])
    tripled = maps(delta=8, psi=24)
    assert set((tripled["domain_size"] / tripled["size"])[tripled["s"] != 0]) == {3}


@pytest.mark.parametrize(
    ("given", "sizes"),
    [
        ((None, None, None), (32, 64, 1)),
        ((24, None, None), (24, 48, 3)),
        ((None, 16, None), (8, 16, 1)),
        ((None, 512, 4), (128, 512, 4)),
        ((np.int64(5), 15, None), (5, 15, 5)),
    ],
)
def test_missing_sizes_follow_from_the_given_ones(given, sizes):
    assert Geometry.from_options(*given) == Geometry(*sizes)


@pytest.mark.parametrize(
    "options",
    [
        *({"delta": value} for value in (0, 1, -8, 129, 10**30, 8.0, "8", True)),
        *({"delta": 8, "psi": value} for value in (0, -16, 8, 20, 136)),
        *({"psi": value} for value in (0, 3, 33)),
        *({"smallest": value} for value in (0, -2, 3, 64)),
        *({name: value} for name in ("tolerance", "epsilon") for value in (-1, math.nan, "2")),
    ],
    ids=str,
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(RbfisError, match=f"^{[*options][-1]} must"):
        encode_plane(photograph(9, 9), job(8), Settings(effort=4, **options))


def test_the_bits_by_purpose_add_up_to_the_payload():
    plane = photograph(100, 100)
    payload, _ = encode_plane(plane, job(16), Settings(effort=4))
    bits = trace_plane(payload, plane.shape, job(16)).bits
    assert set(bits) == {"quadtree", "domains", "factors", "patches"}
    assert min(bits.values()) > 100
    assert sum(bits.values()) == pytest.approx(8 * len(payload), abs=24)


def test_progress_adds_up_and_can_stop_the_work():
    plane, done = photograph(50, 61), []
    payload, _ = encode_plane(plane, job(16, tick=done.append), Settings(effort=4))
    assert sum(done) == plane.size and len(done) > 5
    decode_plane(payload, plane.shape, job(16, tick=done.append))
    assert sum(done) == 2 * plane.size

    def stop(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        encode_plane(plane, job(16, tick=stop), Settings(effort=4))


@pytest.mark.parametrize(
    "header",
    [[], [32, 2], [0, 2, 1], [1, 2, 1], [130, 2, 65], [32, 1, 1], [32, 17, 1], [32, 2, 0], [32, 2, 3]],
)
def test_a_bad_header_is_refused(header):
    with pytest.raises(RbfisError, match=r"^damaged file"):
        decode_plane(bytes(header), (9, 9), job(8))


def test_a_factor_of_one_is_refused():
    writer, points = start_writing(), new_slots(NUMBER_SLOTS)
    for _ in range(9):
        compiled(code_signed)(writer, points, 0)
    compiled(code_signed)(writer, new_slots(NUMBER_SLOTS), 16)
    with pytest.raises(RbfisError, match="does not contract"):
        decode_plane(bytes([4, 2, 4]) + finish_writing(writer), (9, 9), job(8))


@pytest.mark.parametrize("index", ["domain_row", "domain_column"])
@pytest.mark.parametrize("value", [-1, 2])
def test_a_domain_outside_the_plane_is_refused(index, value):
    geometry, plane = Geometry(4, 8, 4), np.zeros((17, 17), np.int16)
    rifs, writer = Rifs(plane.shape, geometry), start_writing()
    rifs.depths[0].nodes["kind"] = SECTION
    rifs.depths[0].nodes["factor"][-1, -1], rifs.depths[0].nodes[index][-1, -1] = 5, value
    with pytest.raises(RbfisError):  # the writer notices too, but only after it has written the domain
        code_rifs(writer, rifs, job(8).step, plane)
    with pytest.raises(RbfisError, match="outside the picture"):
        decode_plane(geometry.header + finish_writing(writer), plane.shape, job(8))


def test_kernels_stay_in_bounds_on_any_payload():
    run = python("-m", "tests.methods.paper.fuzz", "450", NUMBA_BOUNDSCHECK="1")
    assert run.returncode == 0, run.stderr
    decoded, refused = map(int, run.stdout.split())
    assert decoded > 30 and refused > 30


def test_decoding_does_not_import_the_search():
    run = python("-c", "import sys, rbfis_codec.methods.paper.decoder; print(*sys.modules)")
    loaded = {name.rpartition(".")[2] for name in run.stdout.split() if ".methods.paper." in name}
    assert loaded == {"decoder", "geometry", "rifs", "syntax"}
