"""SOAP (Vyas and others, 2024): Adam, run in the eigenvectors of each weight matrix's gradients.

On networks this small it gets much further than Adam in the same time. PyTorch does not have it.
"""

from collections.abc import Iterable

import torch

_MOMENTUM, _MEMORY = 0.95, 0.99
_REFRESH = 60  # steps between new eigenvectors


class Soap:
    def __init__(self, parameters: Iterable[torch.Tensor]) -> None:
        self._parts = [_Part(parameter) for parameter in parameters]
        self._steps = 0

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Move the parameters against their gradients, and clear those."""
        self._steps += 1
        unbiased = (1 - _MEMORY**self._steps) ** 0.5 / (1 - _MOMENTUM**self._steps)
        for part in self._parts:
            part.move(rate * unbiased, refresh=self._steps % _REFRESH == 1)


class _Part:
    """One parameter, as a matrix with a row for each output."""

    def __init__(self, parameter: torch.Tensor) -> None:
        self.parameter = parameter
        shape = len(parameter), parameter[0].numel()
        self.mean, self.square = torch.zeros(shape), torch.zeros(shape)
        self.covariances = [torch.zeros(side, side) for side in shape]
        self.bases = [torch.eye(side) for side in shape]

    def move(self, rate: float, refresh: bool) -> None:
        gradient = self.parameter.grad.reshape(self.mean.shape)
        self.parameter.grad = None
        for covariance, side in zip(self.covariances, (gradient, gradient.T), strict=True):
            covariance.addmm_(side, side.T, beta=_MEMORY, alpha=1 - _MEMORY)
        if refresh:
            self._refresh()
        left, right = self.bases
        self.mean.lerp_(gradient, 1 - _MOMENTUM)
        self.square.lerp_((left.T @ gradient @ right).square(), 1 - _MEMORY)
        change = left @ (left.T @ self.mean @ right / (self.square.sqrt() + 1e-8)) @ right.T
        self.parameter -= rate * change.view(self.parameter.shape)

    def _refresh(self) -> None:
        bases = [torch.linalg.eigh(it.double())[1].float() for it in self.covariances]
        left, right = ((new.T @ old).square() for new, old in zip(bases, self.bases, strict=True))
        self.square = left @ self.square @ right.T
        self.bases = bases
