"""What format version 1 lacks. Nothing else in this package looks at the version, but to find its tables."""

from rbfis_codec.kernels import kernel


@kernel
def has_guided_domains(version: int) -> bool:
    return version >= 2


@kernel
def has_plane_flags(version: int) -> bool:
    """The two bits that turn on repeats and adaptive quantisation. Without them both are off."""
    return version >= 2


@kernel
def has_dependent_quantisation(version: int) -> bool:
    """For `hybrid`. `fractal` never has it."""
    return version >= 2


@kernel
def has_hidden_layer(version: int) -> bool:
    return version >= 2
