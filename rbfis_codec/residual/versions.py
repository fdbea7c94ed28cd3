"""All that format version 1 does differently in a residual stream."""

from rbfis_codec.kernels import kernel


@kernel
def keeps_model_between_channels(version: int) -> bool:
    return version > 1


@kernel
def has_initial_weights(version: int) -> bool:
    """If not, the LMS predictor starts from zeros."""
    return version > 1


@kernel
def has_full_parameters(version: int) -> bool:
    """If not, a channel's only parameter is a flag that gives the channel before it a gain of 1."""
    return version > 1


@kernel
def clamps_base_to_levels(version: int) -> bool:
    """If not, a base that is predicted from earlier channels may leave the range of the levels."""
    return version == 1
