"""The ways in which a target can be met, and the choice among them."""

import enum
from typing import NamedTuple

from rbfis_codec.constants import SPAN
from rbfis_codec.container import Header
from rbfis_codec.encoder.rate_control.knobs import FINEST_STEP, most_levels
from rbfis_codec.encoder.rate_control.quality import step_at
from rbfis_codec.encoder.source import Source
from rbfis_codec.options.encoding import Target
from rbfis_codec.planes import quantisation

# Under a narrow bin, whatever the maps spend is not won back. They pay for themselves from a bin of about a
# twentieth of the range.
_NARROWEST_BIN_FOR_MAPS = 12 / 255 * SPAN
_STEP_UNDER_A_RESIDUAL = 2.0  # in bins


class WayKind(enum.Enum):
    LOSSLESS = "lossless coding"
    RESIDUAL = "a residual without maps"
    MAPS_AND_RESIDUAL = "maps and a residual"
    MAPS = "maps without a residual"
    SEARCH = "several trials"


class Way(NamedTuple):
    kind: WayKind
    cause: str
    header: Header | None = None  # with the bins of a residual
    step: float = 0  # of the maps, in working samples

    @property
    def reason(self) -> str:
        return f"{self.kind.value}: {self.cause}"


def way_to(target: Target, source: Source, is_visual: bool) -> Way:
    if (max_error := target.max_error) is not None:
        if not max_error:
            return Way(WayKind.LOSSLESS, "no further error is allowed")
        return way_with_residual(source.bounded_header(lambda _: max_error))
    if target.rel_error is not None:
        return way_with_residual(source.relative_header(target.rel_error))
    if target.bpp is not None or target.size is not None:
        return Way(WayKind.SEARCH, "only a real file shows what fits the size")
    if source.is_flat:
        return Way(WayKind.LOSSLESS, "the picture is flat")
    if target.quality is None:
        return Way(WayKind.SEARCH, "only a real file shows what reaches the PSNR")

    step = step_at(target.quality, source.header, is_visual)
    if step < SPAN / most_levels(source.header):
        return Way(WayKind.LOSSLESS, f"quality {target.quality:g} asks for less error than one level")
    if step < FINEST_STEP:
        header = source.bounded_header(lambda layer: step / 2 / SPAN * (layer.high - layer.low))
        return way_with_residual(header)
    return Way(
        WayKind.MAPS, f"quality {target.quality:g} is a step of {step / SPAN:.2%} of the range", step=step
    )


def way_with_residual(header: Header) -> Way:
    """For a header that has bins. There are maps if they pay."""
    layers = [layer for layer in (header.colour, *header.bands) if quantisation.top(layer)]
    if all(layer.is_exact for layer in layers):
        return Way(WayKind.LOSSLESS, "the error that is allowed is under the spacing of the samples")
    if any(quantisation.counts_ranks(layer) for layer in layers):
        return Way(WayKind.RESIDUAL, "the error may grow with a sample's size, and maps are linear", header)
    narrowest_bin = min(quantisation.lossy_bin_height(layer) for layer in layers)
    if narrowest_bin < _NARROWEST_BIN_FOR_MAPS:
        return Way(WayKind.RESIDUAL, "under so small an error, maps cost more than they save", header)
    step = _STEP_UNDER_A_RESIDUAL * narrowest_bin
    return Way(WayKind.MAPS_AND_RESIDUAL, "under so wide a bound, maps pay for themselves", header, step)
