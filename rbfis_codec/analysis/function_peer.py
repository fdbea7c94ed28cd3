"""The caller's own codec as a peer."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from rbfis_codec.analysis.peers import Files, Peer
from rbfis_codec.errors import RbfisError
from rbfis_codec.text import plain

CodecFunction = Callable[[np.ndarray, int], tuple[bytes, Any]]
"""From samples and a quality to a file, and what that file decodes to."""

_LADDER = (1, 5, 15, 30, 45, 60, 75, 90, 100)


class BrokenCodec(RbfisError):
    """A fault of the caller's function, which ends the whole comparison."""


class FunctionPeer(Peer):
    """The setting is the function's quality. It is called by one thread at a time."""

    def __init__(self, title: str, function: CodecFunction) -> None:
        super().__init__(title, "", "", lambda quality: {}, _LADDER, ends=(_LADDER[0], _LADDER[-1]))
        self._function, self._turn = function, threading.Lock()

    def files(self, samples: np.ndarray, tick: Callable[[], None], valid: np.ndarray | None) -> Files:
        return _FunctionFiles(self, samples, tick, valid)

    def call(self, samples: np.ndarray, quality: int) -> tuple[bytes, np.ndarray]:
        """The function's result, checked. Its own RbfisError says that it does not take this picture."""
        try:
            with self._turn:
                result = self._function(samples.copy(), quality)
        except RbfisError:
            raise
        except Exception as error:
            raise self.broken(f"failed at quality {quality}: {type(error).__name__}: {error}") from error
        if not (isinstance(result, tuple | list) and len(result) == 2):
            raise self.broken(f"must return the pair (file, decoded picture), not {type(result).__name__}")
        data, decoded = result
        if not isinstance(data, bytes | bytearray | memoryview):
            raise self.broken(f"must return its file first, as bytes, not as {type(data).__name__}")
        if not len(data):
            raise self.broken(f"returned an empty file at quality {quality}")
        return bytes(data), self._like(samples, decoded)

    def broken(self, what: str) -> BrokenCodec:
        return BrokenCodec(plain(f"the codec {self.title} {what}"))

    def _like(self, samples: np.ndarray, decoded: Any) -> np.ndarray:
        """A copy in the type of `samples`, as any other decoder would give."""
        try:
            values = np.asarray(decoded)
        except (TypeError, ValueError):
            raise self.broken("returned a picture that is no rectangular array") from None
        if values.shape != samples.shape:
            raise self.broken(f"returned a picture of shape {values.shape} for one of {samples.shape}")
        if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
            raise self.broken("returned a picture with samples that are not finite numbers")
        if samples.dtype.kind != "f":
            limits = np.iinfo(samples.dtype)
            values = np.rint(values.astype(np.float64)).clip(limits.min, limits.max)
        return values.astype(samples.dtype)


class _FunctionFiles(Files):
    """The function decodes as it encodes, so each file's picture is kept."""

    def __init__(
        self, peer: FunctionPeer, samples: np.ndarray, tick: Callable[[], None], valid: np.ndarray | None
    ) -> None:
        super().__init__(peer, samples, tick, valid)
        self._codec = peer
        self._decoded: dict[bytes, np.ndarray] = {}
        self._only_file: bytes | None = None
        lowest, highest = map(self.at, peer.ends)
        if len(lowest) > len(highest):
            self._check_direction(lowest, highest)
        if lowest == highest:  # it has no use for the quality, and may be slow
            self._only_file = lowest

    def _check_direction(self, lowest: bytes, highest: bytes) -> None:
        """A quantiser step in the place of a quality would send the search for a size the wrong way."""
        first, last = self.curve(self._codec.ends)
        if first.psnr > last.psnr:
            raise self._codec.broken(
                f"gives {len(lowest):,} bytes at quality 1 and a worse {len(highest):,} at 100; "
                "files must grow with the quality"
            )

    def _encode(self, setting: float) -> bytes:
        if self._only_file:
            return self._only_file
        data, decoded = self._codec.call(self._samples, int(setting))
        if not np.array_equal(self._decoded.setdefault(data, decoded), decoded):
            raise self._codec.broken("returned two different pictures for the same file")
        return data

    def decode(self, data: bytes) -> np.ndarray:
        return self._decoded[data]
