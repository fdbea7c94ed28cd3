"""The table of maps must tell the truth: each section is s times its domain, plus a bilinear patch."""

import numpy as np
import pytest

from rbfis_codec.coder.context_model import PROBABILITIES
from rbfis_codec.methods.fractal.decoder import trace_plane
from rbfis_codec.methods.fractal.encoder import encode_plane
from rbfis_codec.methods.fractal.layout import FIRST_EDGE_VARIANT, LOG_SIZES, MAX_DOMAIN_LOG_SIZE, VARIANTS
from rbfis_codec.methods.fractal.search.shapes import term_shapes
from rbfis_codec.methods.fractal.tables import bases, format_tables
from rbfis_codec.methods.plane import Settings
from tests.methods.fractal.planes import job_at, photograph

SHAPE = 192, 192


@pytest.fixture(scope="module")
def trace():
    job = job_at(4)
    payload, _ = encode_plane(photograph(*SHAPE) // 2, job, Settings(effort=5))
    return trace_plane(payload, SHAPE, job)


def window(one):
    return slice(one["y"], one["y"] + one["size"]), slice(one["x"], one["x"] + one["size"])


def test_with_nothing_in_the_domains_each_section_is_a_bilinear_patch(trace):
    patches = trace.apply(np.zeros(SHAPE, np.int16)).astype(float)
    for one in trace.maps[trace.maps["size"] > 2]:
        v, u = np.mgrid[: one["size"], : one["size"]].reshape(2, -1)
        basis, samples = np.stack([np.ones_like(u), u, v, u * v], axis=1), patches[window(one)].ravel()
        assert np.abs(basis @ np.linalg.lstsq(basis, samples)[0] - samples).max() < 1


@pytest.mark.parametrize("axis", ["x", "y"])
def test_a_section_takes_s_times_the_domain_that_the_table_names(trace, axis):
    rise = 30
    ramp = rise * (np.indices(SHAPE)[int(axis == "x")] - 96)
    added = trace.apply(ramp.astype(np.int16)) - trace.apply(np.zeros(SHAPE, np.int16))
    errors = {True: [], False: []}
    for one in trace.maps[trace.maps["s"] != 0]:
        centres = np.indices((one["size"], one["size"]))[int(axis == "x")] + 0.5
        sources = one[f"domain_{axis}"] + centres * one["domain_size"] / one["size"] - 0.5
        wrong = np.abs(added[window(one)] - one["s"] * rise * (sources - 96))
        errors[bool(one["domain_size"] == one["size"] * 9 / 8)].append(np.median(wrong))
    # Where a domain sticks out into what comes later, other samples stand in; most domains do not.
    for found in errors.values():
        assert len(found) > 20 and np.quantile(found, 0.7) < 1


def test_the_stored_patches_make_orthonormal_shapes():
    for log_size in range(1, LOG_SIZES):
        variants = VARIANTS if log_size <= MAX_DOMAIN_LOG_SIZE else FIRST_EDGE_VARIANT
        shapes = term_shapes()[log_size, :variants, : 4 << (2 * log_size)].reshape(variants, 4, -1)
        assert np.abs(shapes @ shapes.transpose(0, 2, 1) - np.eye(4)).max() < 2e-3


def test_no_rounded_table_entry_depends_on_a_machines_last_digits():
    exact = [bases(1 << log_size).ravel() * 2**14 for log_size in range(1, LOG_SIZES)]
    exact.append(2**15 / (1 + np.exp2(-np.arange(-352, 353) / 32)))
    assert np.array_equal(np.rint(exact[-1]), PROBABILITIES)
    assert np.abs(np.concatenate(exact) % 1 - 0.5).min() > 1e-6


def test_no_border_can_overflow_the_prediction_of_q():
    largest_mismatch = 1 << 16
    assert np.abs(format_tables(False)["patch_weights"]).sum(axis=-1).max() * largest_mismatch < 2**31
