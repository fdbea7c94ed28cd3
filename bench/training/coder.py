"""Refit the coder's tables of the current format version, in one pass for each method named. Needs PyTorch.

python -m bench.training.coder FOLDER fractal fractal hybrid
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import torch

from bench.training import patches, priors
from bench.training.corpus import Coded, coded_planes
from rbfis_codec.coder.logistic import EMBEDDING_BITS, WEIGHT_BITS
from rbfis_codec.coder.range_coder import checked_payload
from rbfis_codec.constants import VERSION
from rbfis_codec.kernels.compiler.front_end import compiled
from rbfis_codec.methods.fractal import tables
from rbfis_codec.methods.fractal.contexts import USED_ROWS
from rbfis_codec.methods.fractal.layout import FEATURES
from rbfis_codec.methods.fractal.roots import code_root, open_root
from rbfis_codec.methods.fractal.search.shapes import term_shapes
from rbfis_codec.methods.fractal.setup import open_payload
from rbfis_codec.methods.fractal.state import new_state, roots
from rbfis_codec.methods.fractal.syntax import USED_HINTS
from rbfis_codec.tables import table_path

_WEIGHT_STEPS = 8  # to one: the weights go on learning, so finer ones would only lengthen the tables

priors.start_logging()


def observe(planes: Iterable[Coded], with_patches: bool) -> tuple[np.ndarray, list[np.ndarray]]:
    """The bits that coded some planes and, if wanted, what each section's patch missed."""
    bits, observed = [], []
    for coded in planes:
        state = new_state(coded.samples.shape, coded.job)
        open_payload(state, checked_payload(coded.payload))
        for left, top in roots(coded.samples.shape, coded.job):
            state["plan"]["level"] = 0
            open_root(state, 0)
            compiled(code_root)(state, left, top)
            if with_patches:
                observed.append(patches.observe_root(state, coded, left, top))
        bits.append(priors.logged_bits(state))
    return np.concatenate(bits), observed


def refit_model(method: str, log: np.ndarray, epochs: float) -> None:
    hidden = (table / (1 << EMBEDDING_BITS) for table in tables.hidden_layer(method, VERSION))
    start = tables.prior_weights(method, VERSION) / (1 << WEIGHT_BITS), *hidden
    weights, embeddings, outputs = priors.fit(log, start, epochs)
    _save(
        f"{method}_weights",
        np.rint(weights[:USED_ROWS] * _WEIGHT_STEPS) / _WEIGHT_STEPS * (1 << tables.PRIOR_BITS),
    )
    _save(
        f"{method}_hidden",
        np.concatenate(
            [outputs * (1 << EMBEDDING_BITS), embeddings[:USED_HINTS] * (1 << tables.STORED_EMBEDDING_BITS)]
        ),
    )


def refit_patches(observed: list[np.ndarray]) -> None:
    rows, old = np.concatenate(observed), tables.format_tables(False)
    weights = old["patch_weights"][..., :FEATURES] + patches.fit_change(rows)
    _save("patch_weights", weights[1:].reshape(-1, FEATURES))
    _save("term_patches", patches.fit_terms(rows, old["term_patches"])[1:].reshape(-1, 16))


def _save(name: str, table: np.ndarray) -> None:
    np.savetxt(table_path(f"fractal/{name}", VERSION), np.rint(table), fmt="%d")
    for cached in (term_shapes, tables.format_tables, tables.state_tables):
        cached.cache_clear()


def main(folder: str, *methods: str) -> None:
    """Code the pictures with the tables in place, and fit tables to the choices made.

    Both methods share the tables of q. A pass that changes them needs another, for the model to follow.
    """
    torch.set_num_threads(1)
    for seed, method in enumerate(methods):
        with_patches = method == "fractal" and method in methods[seed + 1 :]
        log, observed = observe(coded_planes(Path(folder), method, rounds=2, seed=seed), with_patches)
        refit_model(method, log, epochs=3)
        if with_patches:
            refit_patches(observed)


if __name__ == "__main__":
    main(*sys.argv[1:])
