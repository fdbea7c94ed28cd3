"""Fit the weights that predict q from a section's border, by robust least squares."""

import numpy as np

from bench.training.corpus import Coded
from rbfis_codec.constants import ROOT
from rbfis_codec.kernels import Record, kernel
from rbfis_codec.kernels.compiler.front_end import compiled
from rbfis_codec.methods.fractal.contexts import enter_node
from rbfis_codec.methods.fractal.layout import EDGE, FEATURES, LEVELS, NEARBY, PREDICTORS, REPEAT
from rbfis_codec.methods.fractal.maps import derive_map
from rbfis_codec.methods.fractal.patch import TERM_BITS, WEIGHT_BITS, predictor, term_variant
from rbfis_codec.methods.fractal.pool import rank_pool
from rbfis_codec.methods.fractal.search.foresight import load_targets
from rbfis_codec.methods.fractal.search.rounding import measure_error, project_on_patches
from rbfis_codec.methods.fractal.search.shapes import patch_responses, term_shapes
from rbfis_codec.methods.fractal.search.workspace import new_workspace
from rbfis_codec.methods.plane import Settings

_TERMS, _MISSED, _FEATURES = 2, 6, 10  # columns of an observation, after its level and predictor
_COLUMNS = _FEATURES + FEATURES
_PENALTY = 2.0
_STIFFNESS = 5.0
_ENOUGH = 300  # observations to turn four terms on


def observe_root(state: Record, coded: Coded, left: int, top: int) -> np.ndarray:
    """A row for each section of the root just decoded, in units of the step."""
    work = new_workspace(coded.job, Settings())
    samples = coded.samples[top : top + ROOT, left : left + ROOT]
    work["root"][: samples.shape[0], : samples.shape[1]] = samples
    plan = np.asarray(state["plan"])
    sections = plan[(plan["level"] > 0) & (plan["kind"] != REPEAT)]  # a repeat's q is not predicted
    rows = np.zeros((len(sections), _COLUMNS), np.float32)
    compiled(_observe)(state, work, term_shapes(), sections, rows)
    return rows


@kernel
def _observe(state: Record, work: Record, shapes: np.ndarray, sections: np.ndarray, rows: np.ndarray) -> None:
    section = state.section
    for number in range(len(sections)):
        state.section = sections[number]
        enter_node(state, np.int64(section.x), np.int64(section.y), np.int64(section.level))
        if section.kind == NEARBY:
            rank_pool(state, section.choice + 1)
        derive_map(state)
        load_targets(state, work, section.level)
        measure_error(state, work)
        project_on_patches(state, work, shapes)
        row, patches = rows[number], state.tables.term_patches[section.level, term_variant(section)]
        row[0], row[1] = section.level, predictor(section)
        for index in range(4):
            row[_TERMS + index] = work.ideal[index]
            for coefficient in range(4):
                row[_MISSED + coefficient] += (
                    work.ideal[index] * patches[index, coefficient] / (1 << TERM_BITS)
                )
        for feature in range(FEATURES):
            row[_FEATURES + feature] = state.mismatch[feature] * work.unit


def fit_change(rows: np.ndarray) -> np.ndarray:
    """float[level, predictor, 4, FEATURES]: what to add to the weights that gave these observations."""
    change = np.zeros((LEVELS, PREDICTORS, 4, FEATURES))
    for level, kind in np.ndindex(LEVELS, PREDICTORS):
        chosen = rows[(rows[:, 0] == level) & (rows[:, 1] == kind)].astype(float)
        missed, features = chosen[:, _MISSED:_FEATURES], chosen[:, _FEATURES:]
        # Bits grow with the logarithm of a term, so large misses count for less than their square.
        weighted = features.T / (1 + np.square(chosen[:, _TERMS:_MISSED]).sum(axis=1) / 2)
        change[level, kind] = np.linalg.solve(
            weighted @ features + _PENALTY * np.eye(FEATURES), weighted @ missed
        ).T
    return change * (1 << WEIGHT_BITS)


def fit_terms(rows: np.ndarray, patches: np.ndarray) -> np.ndarray:
    """`term_patches`, turned so that fewer terms are large, with their shapes orthonormal."""
    fitted = np.zeros(patches.shape)
    for level in range(1, LEVELS):
        turns = [
            _sparsest_turn(rows[(rows[:, 0] == level) & (rows[:, 1] == kind), _TERMS:_MISSED])
            for kind in range(PREDICTORS)
        ]
        for variant, response in enumerate(patch_responses(level)):
            turned = (
                turns[variant if variant < EDGE else EDGE + (variant - EDGE + 2) // 4]
                @ patches[level, variant]
            )
            shapes = turned @ response
            fitted[level, variant] = np.linalg.solve(np.linalg.cholesky(shapes @ shapes.T), turned)
    return fitted * (1 << TERM_BITS)


def _sparsest_turn(terms: np.ndarray) -> np.ndarray:
    """Alternate between dropping small terms and the rotation that best explains the rest (Procrustes)."""
    terms = terms / np.sqrt(1 + np.square(terms).sum(axis=1, keepdims=True) / 4)
    turn = np.eye(4, dtype=np.float32)
    for _ in range(30):
        turned = terms @ turn.T
        left, _, right = np.linalg.svd((turned * (abs(turned) > 0.6)).T @ terms + _STIFFNESS * turn)
        turn = left @ right
    return turn if len(terms) >= _ENOUGH else np.eye(4)
