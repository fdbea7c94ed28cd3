"""Whether a filter runs before the codec.

A bound on what a filter puts out says nothing of the array: errors add up along a delta, and a scale
multiplies them. But Zarr does not tell a codec what stands before it, and a filter's output can look just
like samples. So while Zarr sets a codec up, these functions look for the list of codecs in Zarr's own calls.
"""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any

_HARMLESS = ("transpose",)  # filters that only move samples
_MOST_CALLERS = 12


def precede_serializer(serializer: object) -> bool:
    """In format 3, whose codecs are one list. A shard has a list of its own inside that."""
    for variables in _zarr_callers():
        for codecs in variables.values():
            if isinstance(codecs, tuple | list):
                places = [place for place, codec in enumerate(codecs) if _holds(codec, serializer)]
                if places and any(map(_changes_samples, codecs[: places[0]])):
                    return True
    return False


def precede_compressor() -> bool:
    """In format 2, whose metadata has `filters` and a `compressor`. The codec may itself be a filter."""
    for variables in _zarr_callers():
        for metadata in (variables, getattr(variables.get("self"), "__dict__", {})):
            if "compressor" in metadata and isinstance(metadata.get("filters"), tuple | list):
                return bool(metadata["filters"]) and not _is_rbfis(metadata["filters"][0])
    return False


def _holds(codec: Any, wanted: object) -> bool:
    inner = getattr(codec, "codecs", ()) if hasattr(codec, "resolve_metadata") else ()
    return codec is wanted or any(_holds(part, wanted) for part in inner)


def _changes_samples(codec: Any) -> bool:
    return hasattr(codec, "resolve_metadata") and codec.to_dict().get("name") not in _HARMLESS


def _is_rbfis(codec: Any) -> bool:
    """Of a codec or its configuration."""
    return (codec.get("id") if isinstance(codec, Mapping) else getattr(codec, "codec_id", None)) == "rbfis"


def _zarr_callers() -> Iterator[Mapping[str, Any]]:
    """The variables of those of the nearest callers that belong to Zarr."""
    frame = inspect.currentframe()
    for _ in range(_MOST_CALLERS):
        frame = frame and frame.f_back
        if frame and frame.f_globals.get("__name__", "").partition(".")[0] == "zarr":
            yield frame.f_locals
