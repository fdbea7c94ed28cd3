"""Whether a filter runs before the codec.

A bound on what a filter puts out says nothing of the array: errors add up along a delta, and a scale
multiplies them. But Zarr does not tell a codec what stands before it, and a filter's output can look just
like samples. So while Zarr sets a codec up, these functions look for the list of codecs in Zarr's own calls.
That rests on how Zarr is written, so `are_detected` tries it out before any bound is trusted.
"""

import asyncio
import functools
import inspect
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from types import FrameType
from typing import Any

from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.notices import notice

_HARMLESS = ("transpose",)  # filters that only move samples
_MOST_CALLERS = 12


def before_serializer(serializer: object) -> frozenset[str]:
    """Their names in format 3, whose codecs are one list. A shard has a list of its own inside that."""
    values = [value for frame in _zarr_callers() for value in frame.f_locals.values()]
    earlier = [codec for codecs in values for codec in _before(serializer, codecs) or ()]
    return frozenset(str(codec.to_dict().get("name")) for codec in earlier if _is_codec(codec))


def change_samples(names: frozenset[str]) -> bool:
    return not names.issubset(_HARMLESS)


def precede_compressor() -> bool:
    """In format 2, whose metadata has `filters` and a `compressor`. The codec may itself be a filter."""
    for frame in _zarr_callers():
        variables = frame.f_locals
        for metadata in (variables, getattr(variables.get("self"), "__dict__", {})):
            if "compressor" in metadata and isinstance(metadata.get("filters"), tuple | list):
                return bool(metadata["filters"]) and not _is_rbfis(metadata["filters"][0])
    return False


def is_opening() -> bool:
    """Whether Zarr is setting the codec up from stored metadata, and so perhaps only to read."""
    return any(frame.f_code.co_name == "from_dict" for frame in _zarr_callers())


def options_behind_filter(options: ArrayOptions) -> ArrayOptions:
    """The options for a filter's output, to which neither a bound nor the no-data value applies."""
    if options.is_lossy:
        notice("the codec rbfis cannot keep a bound behind a filter, so it stores the chunks losslessly")
    return ArrayOptions()


def options_without_filter(options: ArrayOptions, zarr_format: int) -> ArrayOptions:
    """The options for a chunk before which no filter was found."""
    if not options.is_lossy or "zarr" not in sys.modules or are_detected(zarr_format):
        return options
    notice(
        "the codec rbfis cannot tell whether this release of Zarr runs a filter before it, "
        "so it stores the chunks losslessly"
    )
    return ArrayOptions()


@functools.cache
def are_detected(zarr_format: int) -> bool:
    """Whether a filter is found when an array in memory is created with one, and when it is opened."""
    trial = _try_format_3 if zarr_format == 3 else _try_format_2
    # The caller may be running Zarr's event loop, or be awaited by it. So the trial gets a loop of its own.
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(lambda: asyncio.run(trial())).result()
        except Exception:  # this Zarr differs in some other way
            return False


async def _try_format_3() -> bool:
    from zarr.codecs import ShardingCodec

    transpose = {"name": "transpose", "configuration": {"order": [1, 0]}}
    for layout in ({}, {"chunks": (2, 2), "shards": (4, 4)}):
        both = await _created_and_opened(filters=[transpose], serializer={"name": "rbfis"}, **layout)
        for metadata in both:
            last = metadata.codecs[-1]
            serializer: Any = last.codecs[-1] if isinstance(last, ShardingCodec) else last
            if "transpose" not in serializer.preceded_by:
                return False
    return True


async def _try_format_2() -> bool:
    from numcodecs import Delta

    both = await _created_and_opened(zarr_format=2, filters=[Delta("<i4")], compressors={"id": "rbfis"})
    return all(metadata.compressor.is_filtered for metadata in both)


async def _created_and_opened(**settings: Any) -> list[Any]:
    from zarr.api import asynchronous

    store: dict[str, Any] = {}
    settings = {"shape": (4, 4), "dtype": "<i4", "compressors": None, "zarr_format": 3} | settings
    created = await asynchronous.create_array(store, **settings)
    opened = await asynchronous.open_array(store=store, zarr_format=settings["zarr_format"])
    return [created.metadata, opened.metadata]


def _before(wanted: object, codecs: Any) -> list[Any] | None:
    """What stands before `wanted` in a list and in the shards that hold it. None if it is not there."""
    if not isinstance(codecs, tuple | list):
        return None
    for place, codec in enumerate(codecs):
        if codec is wanted:
            return list(codecs[:place])
        if _is_codec(codec) and (inner := _before(wanted, getattr(codec, "codecs", None))) is not None:
            return [*codecs[:place], *inner]
    return None


def _is_codec(value: Any) -> bool:
    return hasattr(value, "resolve_metadata")


def _is_rbfis(codec: Any) -> bool:
    """Of a codec or its configuration."""
    return (codec.get("id") if isinstance(codec, Mapping) else getattr(codec, "codec_id", None)) == "rbfis"


def _zarr_callers() -> Iterator[FrameType]:
    """Those of the nearest callers that belong to Zarr."""
    frame = inspect.currentframe()
    for _ in range(_MOST_CALLERS):
        frame = frame and frame.f_back
        if frame and frame.f_globals.get("__name__", "").partition(".")[0] == "zarr":
            yield frame
