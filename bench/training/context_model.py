"""Fit the context model to the bits that the coder codes: its starting weights and its hidden layer."""

import math

import numpy as np
import torch

from bench.training.observation import DECISION_COLUMN, OWN_COLUMN, UNUSED_CONTEXT, VALUE_COLUMN
from rbfis_codec.coder.context_model import CONTEXTS, DECISIONS, SHARED_CONTEXTS

_WEIGHTED_COLUMNS = [*range(SHARED_CONTEXTS), *range(OWN_COLUMN, OWN_COLUMN + 3)]
_BATCH = 4096
_LEAST_STEPS = 40  # for the schedule to have a rise and a fall


class Model(torch.nn.Module):
    """`coder.context_model`, in floating point and without its learning. Odds are base-2 logarithms."""

    def __init__(self, weights: np.ndarray, embeddings: np.ndarray, outputs: np.ndarray) -> None:
        super().__init__()
        self.weights = torch.nn.Parameter(torch.tensor(weights, dtype=torch.float32))
        self.embeddings = torch.nn.Parameter(torch.tensor(embeddings, dtype=torch.float32))
        self.outputs = torch.nn.Parameter(torch.tensor(outputs, dtype=torch.float32))
        if not outputs.any():
            torch.nn.init.normal_(self.embeddings, std=0.08)
            torch.nn.init.normal_(self.outputs, std=0.02)

    def forward(self, bits: torch.Tensor) -> torch.Tensor:
        decisions = bits[:, DECISION_COLUMN] - CONTEXTS
        indices = bits[:, _WEIGHTED_COLUMNS] * DECISIONS + decisions[:, None]
        weights = self.weights.view(-1).index_select(0, indices.view(-1)).view(indices.shape)
        summed = torch.nn.functional.embedding_bag(
            bits[:, :VALUE_COLUMN], self.embeddings, mode="sum", padding_idx=UNUSED_CONTEXT
        )
        mixed = summed.relu() * self.outputs.index_select(0, decisions)
        return weights.sum(dim=1) + mixed.sum(dim=1)

    def cost(self, bits: torch.Tensor) -> torch.Tensor:
        """In bits a decision."""
        logits = self(bits) * math.log(2)
        values = bits[:, VALUE_COLUMN].float()
        return torch.nn.functional.binary_cross_entropy_with_logits(logits, values) / math.log(2)


def fit(log: np.ndarray, tables: tuple[np.ndarray, ...], epochs: float) -> list[np.ndarray]:
    """The weights, embeddings and outputs, going on from those in `tables`."""
    torch.set_num_threads(1)
    torch.manual_seed(0)
    model = Model(*tables)
    rng = np.random.default_rng(0)
    steps = max(round(epochs * len(log) / _BATCH), _LEAST_STEPS)
    optimiser = torch.optim.AdamW(model.parameters(), betas=(0.9, 0.995), weight_decay=0.02, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 6e-3, steps, pct_start=0.05, anneal_strategy="linear", cycle_momentum=False
    )
    for _ in range(steps):
        batch = log[rng.integers(len(log), size=_BATCH)]
        loss = model.cost(torch.from_numpy(batch).long())
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return [table.detach().numpy() for table in model.parameters()]
