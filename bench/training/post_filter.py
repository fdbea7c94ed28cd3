"""Train a post-filter. Needs PyTorch.

python -m bench.training.post_filter PICTURES TABLES fractal|hybrid|chroma STEPS [RATE]

It goes on from the table in TABLES, if that has the shape wanted.
"""

import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch

from bench.training import output
from bench.training.filter_examples import Example, examples_for
from bench.training.optimiser import Soap
from rbfis_codec.constants import VERSION
from rbfis_codec.post_filter import network
from rbfis_codec.post_filter.weights import MODE_INFO_CHANNELS, read_layers, table_name

CHANNELS = {
    "fractal": (8, 12, 12, 12, 4),
    "hybrid": (8, 24, 24, 24, 24, 24, 4),
    "chroma": (12, 12, 12, 12, 4),
}
_CROP = 44  # cells a side
_BATCH = 8  # crops to a step
_WARM_UP = 100  # steps for the rate to rise
_DECAY = 1.3  # its slope as it falls to 0
_GRAIN = 2  # later layers' weights are multiples of this, which shortens what a browser loads
_UNIT, _ONE = 1 << network.UNIT_BITS, 1 << network.WEIGHT_BITS


class Filter(torch.nn.Module):
    """`network`, in floating point and in units of the step."""

    def __init__(self, channels: tuple[int, ...]) -> None:
        super().__init__()
        self.layers = torch.nn.ModuleList(torch.nn.Conv2d(a, b, 3) for a, b in pairwise(channels))
        for layer in self.layers:
            torch.nn.init.kaiming_normal_(layer.weight)
            torch.nn.init.zeros_(layer.bias)
        for layer in self.layers[1:-1]:  # starting near the identity lets a deep stack learn at once
            layer.weight.data *= 0.3
            layer.weight.data[:, :, 1, 1] += 0.8 * torch.eye(layer.in_channels)
        self.layers[-1].weight.data *= 0.01

    def first_weights(self) -> torch.Tensor:
        """The weights of a plane's samples sum to zero, so that its brightness does not matter."""
        parts = list(self.layers[0].weight.split(4, dim=1))
        parts[::2] = [part - part.mean(dim=(1, 2, 3), keepdim=True) for part in parts[::2]]
        return torch.cat(parts, dim=1)

    def forward(self, cells: torch.Tensor) -> torch.Tensor:
        cells = torch.nn.functional.conv2d(cells, self.first_weights(), self.layers[0].bias)
        for layer in self.layers[1:]:
            cells = layer(cells.relu_())
        return cells


def batches(examples: list[Example], layers: int) -> Iterator[tuple[torch.Tensor, ...]]:
    rng = np.random.default_rng(0)
    while True:
        crops = []
        for number in rng.integers(len(examples), size=_BATCH):
            inputs, wanted, weight = examples[number]
            y, x = (rng.integers(layers, side - _CROP - layers + 1) for side in wanted.shape[:2])
            crop = inputs[y - layers : y + _CROP + layers, x - layers : x + _CROP + layers].copy()
            # A negated plane is as good an example.
            own, luma = rng.choice(np.float32([1, -1]), 2)
            crop[..., : MODE_INFO_CHANNELS.start] *= own
            crop[..., MODE_INFO_CHANNELS.stop :] *= luma
            crops.append((crop, wanted[y : y + _CROP, x : x + _CROP] * own, np.float32([[[weight]]])))
        yield tuple(torch.from_numpy(np.stack(part)).permute(0, 3, 1, 2) for part in zip(*crops, strict=True))


def train(model: Filter, examples: list[Example], steps: int, rate: float) -> None:
    model.to(memory_format=torch.channels_last)
    optimiser = Soap(model.parameters())
    supply = batches(examples, len(model.layers))
    totals = np.zeros(2)  # the loss without the filter, and with it
    for step, (inputs, wanted, weight) in zip(range(1, steps + 1), supply, strict=False):
        loss = (weight * (model(inputs) - wanted).square()).mean()
        loss.backward()
        optimiser.step(rate * min(step / _WARM_UP, 1, _DECAY * (1 - step / steps)))
        totals += (weight * wanted.square()).mean().item(), loss.item()
        if step % (steps // 10) == 0:
            print(f"step {step}: {10 * np.log10(totals[0] / totals[1]):.3f} dB", flush=True)
            totals[:] = 0


def load(name: str) -> Filter:
    torch.manual_seed(0)
    model = Filter(CHANNELS[name])
    stored = read_layers(name, VERSION)
    if [taps.shape for _, taps in stored] == [layer.weight.shape for layer in model.layers]:
        for layer, (biases, taps) in zip(model.layers, stored, strict=True):
            layer.bias.data[:] = torch.tensor(biases / _UNIT)
            layer.weight.data[:] = torch.tensor(taps / _ONE)
    return model


def save(model: Filter, name: str) -> None:
    lines = []
    for number, layer in enumerate(model.layers):
        weights = (layer.weight if number else model.first_weights()).detach().flatten(1).numpy() * _ONE
        if number:
            rounded = _GRAIN * np.rint(weights / _GRAIN)
        else:  # rounding the running sum keeps the zero sums exact
            rounded = np.diff(np.rint(weights.cumsum(axis=1)), prepend=0)
        for bias, row in zip(layer.bias.detach().numpy(), rounded, strict=True):
            lines.append([int(value) for value in (np.rint(bias * _UNIT), *row)])
    output.save_table(table_name(name), lines)


def main(pictures: str, folder: str, name: str, steps: str, rate: str = "1.5e-3") -> None:
    output.use_folder(Path(folder))
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    examples = examples_for(Path(pictures), name)
    model = load(name)
    train(model, examples, int(steps), float(rate))
    save(model, name)


if __name__ == "__main__":
    main(*sys.argv[1:])
