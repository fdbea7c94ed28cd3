"""Refit the coder's tables, in one pass for each method named. Needs PyTorch.

python -m bench.training.coder PICTURES TABLES fractal fractal hybrid
"""

import sys
from pathlib import Path

import numpy as np

from bench.training import output, patches
from bench.training.observation import observe
from bench.training.planes import coded_planes
from rbfis_codec.coder.context_model import EMBEDDING_BITS, WEIGHT_BITS
from rbfis_codec.constants import VERSION
from rbfis_codec.methods.fractal import tables
from rbfis_codec.methods.fractal.contexts import USED_CONTEXTS, USED_EMBEDDINGS
from rbfis_codec.methods.fractal.layout import FEATURES, PATCH_TERMS

_WEIGHT_STEPS = 8  # to one: the weights go on learning, so finer ones would only lengthen the tables
_EPOCHS = 3


def refit_model(method: str, log: np.ndarray) -> None:
    from bench.training import context_model

    weights = tables.prior_weights(method, VERSION) / (1 << WEIGHT_BITS)
    embeddings, outputs = (table / (1 << EMBEDDING_BITS) for table in tables.hidden_layer(method, VERSION))
    weights, embeddings, outputs = context_model.fit(log, (weights, embeddings, outputs), _EPOCHS)

    rounded = np.rint(weights[:USED_CONTEXTS] * _WEIGHT_STEPS) / _WEIGHT_STEPS
    _save(f"{method}_weights", rounded * (1 << tables.STORED_WEIGHT_BITS))
    stored_outputs = outputs * (1 << EMBEDDING_BITS)
    stored_embeddings = embeddings[:USED_EMBEDDINGS] * (1 << tables.STORED_EMBEDDING_BITS)
    _save(f"{method}_hidden", np.concatenate([stored_outputs, stored_embeddings]))


def refit_patches(by_root: list[np.ndarray]) -> None:
    observations = np.concatenate(by_root)
    old = tables.format_tables(False)
    weights = old["patch_weights"][..., :FEATURES] + patches.fit_change(observations)
    term_patches = patches.fit_terms(observations, old["term_patches"])
    _save("patch_weights", weights[1:].reshape(-1, FEATURES))
    _save("term_patches", term_patches[1:].reshape(-1, 4 * PATCH_TERMS))


def _save(name: str, table: np.ndarray) -> None:
    output.save_table(f"fractal/{name}", np.rint(table).astype(int).tolist())


def main(pictures: str, folder: str, *methods: str) -> None:
    """Code the pictures with the tables in `folder`, and fit those to the choices made.

    Both methods share the tables of q. A pass that changes them needs another, for the model to follow.
    """
    output.use_folder(Path(folder))
    for seed, method in enumerate(methods):
        with_patches = method == "fractal" and method in methods[seed + 1 :]
        log, observations = observe(coded_planes(Path(pictures), method, seed), with_patches)
        refit_model(method, log)
        if with_patches:
            refit_patches(observations)


if __name__ == "__main__":
    main(*sys.argv[1:])
