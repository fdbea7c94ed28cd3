"""Fit the weights that predict q from a section's border, by robust least squares."""

import numpy as np

from bench.training.planes import Coded
from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.kernels.compiler.front_end import compiled
from rbfis_codec.methods.fractal.contexts import enter_node
from rbfis_codec.methods.fractal.layout import (
    FEATURES,
    FIRST_EDGE_VARIANT,
    LOG_SIZES,
    NEARBY,
    PATCH_TERMS,
    PREDICTORS,
    REPEAT,
)
from rbfis_codec.methods.fractal.maps import derive_map
from rbfis_codec.methods.fractal.patch import (
    PATCH_WEIGHT_BITS,
    TERM_PATCH_BITS,
    edge_predictor,
    predictor,
    term_variant,
)
from rbfis_codec.methods.fractal.ranking import rank_pool
from rbfis_codec.methods.fractal.search.coefficients import measure_error, project_on_patches
from rbfis_codec.methods.fractal.search.lookahead import load_targets
from rbfis_codec.methods.fractal.search.shapes import patch_responses, term_shapes
from rbfis_codec.methods.fractal.search.workspace import new_workspace
from rbfis_codec.methods.plane import Settings
from rbfis_codec.options.encoding import EncodeOptions

OBSERVATION = np.dtype(  # of one section, in units of the step
    [
        ("log_size", np.int32),
        ("predictor", np.int32),
        ("coefficients", np.float32, PATCH_TERMS),
        ("missed", np.float32, 4),  # what those add to q
        ("features", np.float32, FEATURES),
    ]
)

_RIDGE = 2.0
_STIFFNESS = 5.0  # pulls a rotation towards the one before
_ROTATION_ROUNDS = 30
_DEAD_ZONE = 0.6
_ENOUGH = 300  # observations to fit a rotation to


def observe_root(state: Record, coded: Coded, left: int, top: int) -> np.ndarray:
    """An OBSERVATION for each section of the root just decoded."""
    work = new_workspace(coded.job, Settings(effort=EncodeOptions.effort))
    samples = coded.samples[top : top + ROOT, left : left + ROOT]
    work["root_target"][: samples.shape[0], : samples.shape[1]] = samples
    plan = np.asarray(state["plan"])
    sections = plan[(plan["log_size"] > 0) & (plan["kind"] != REPEAT)]  # a repeat's q is not predicted
    observations = np.zeros(len(sections), OBSERVATION)
    compiled(_observe)(state, work, term_shapes(), sections, observations)
    return observations


@kernel
def _observe(
    state: Record, work: Record, shapes: np.ndarray, sections: np.ndarray, found: np.ndarray
) -> None:
    section = state.section
    for number in range(len(sections)):
        state.section = sections[number]
        enter_node(state, section.x, section.y, section.log_size)
        if section.kind == NEARBY:
            rank_pool(state, section.rank + 1)
        derive_map(state)
        load_targets(state, work, section.log_size)
        measure_error(state, work)
        project_on_patches(state, work, shapes)

        observation = found[number]
        observation.log_size = section.log_size
        observation.predictor = predictor(section)
        patches = state.tables.term_patches[section.log_size, term_variant(section)]
        for index in range(PATCH_TERMS):
            observation.coefficients[index] = work.coefficients[index]
            for part in range(4):
                observation.missed[part] += (
                    work.coefficients[index] * patches[index, part] / (1 << TERM_PATCH_BITS)
                )
        for feature in range(FEATURES):
            observation.features[feature] = state.mismatch[feature] * work.per_step


def fit_change(observations: np.ndarray) -> np.ndarray:
    """float[log size, predictor, 4, FEATURES]: what to add to the weights that gave these observations."""
    change = np.zeros((LOG_SIZES, PREDICTORS, 4, FEATURES))
    for log_size, number in np.ndindex(LOG_SIZES, PREDICTORS):
        chosen = _of_predictor(observations, log_size, number)
        features = chosen["features"].astype(float)
        # Bits grow with the logarithm of a term, so large misses count for less than their square.
        weighted = features.T / (1 + np.square(chosen["coefficients"]).sum(axis=1) / 2)
        normal_matrix = weighted @ features + _RIDGE * np.eye(FEATURES)
        change[log_size, number] = np.linalg.solve(normal_matrix, weighted @ chosen["missed"]).T
    return change * (1 << PATCH_WEIGHT_BITS)


def fit_terms(observations: np.ndarray, patches: np.ndarray) -> np.ndarray:
    """`term_patches`, rotated so that fewer terms are large, with their shapes orthonormal."""
    fitted = np.zeros(patches.shape)
    for log_size in range(1, LOG_SIZES):
        by_predictor = (_of_predictor(observations, log_size, number) for number in range(PREDICTORS))
        rotations = [_sparsest_rotation(chosen["coefficients"]) for chosen in by_predictor]
        for variant, response in enumerate(patch_responses(log_size)):
            slope = variant - FIRST_EDGE_VARIANT
            number = variant if slope < 0 else edge_predictor(slope)
            rotated = rotations[number] @ patches[log_size, variant]
            shapes = rotated @ response
            fitted[log_size, variant] = np.linalg.solve(np.linalg.cholesky(shapes @ shapes.T), rotated)
    return fitted * (1 << TERM_PATCH_BITS)


def _of_predictor(observations: np.ndarray, log_size: int, number: int) -> np.ndarray:
    return observations[(observations["log_size"] == log_size) & (observations["predictor"] == number)]


def _sparsest_rotation(coefficients: np.ndarray) -> np.ndarray:
    """Alternate between dropping small terms and the rotation that best explains the rest (Procrustes)."""
    rotation = np.eye(PATCH_TERMS, dtype=np.float32)
    if len(coefficients) < _ENOUGH:
        return rotation
    tamed = coefficients / np.sqrt(1 + np.square(coefficients).sum(axis=1, keepdims=True) / 4)
    for _ in range(_ROTATION_ROUNDS):
        rotated = tamed @ rotation.T
        kept = np.where(abs(rotated) > _DEAD_ZONE, rotated, 0)
        left, _, right = np.linalg.svd(kept.T @ tamed + _STIFFNESS * rotation)
        rotation = left @ right
    return rotation
