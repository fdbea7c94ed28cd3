"""The rate-distortion cost that the search minimises: squared error, in steps, plus LAMBDA times bits."""

import numpy as np

from rbfis_codec.kernels import Record, kernel

LAMBDA = 0.085


@kernel
def start_estimate(model: Record) -> None:
    model.bits = 0.0


@kernel
def rate_cost(model: Record) -> float:
    """Of the bits that the model has estimated since `start_estimate`."""
    return LAMBDA * model.bits


@kernel
def is_far_behind(cost: float, least: float, margin: float) -> bool:
    """Chance moves a cost by about its square root, so that is the unit of a margin."""
    return cost > least + margin * np.sqrt(max(least, 0))


@kernel
def excess_bits(node: Record) -> float:
    """What a node's best whole map so far costs above the node's floor, in bits. See `floors`."""
    return (node.whole_cost - node.floor) / LAMBDA
