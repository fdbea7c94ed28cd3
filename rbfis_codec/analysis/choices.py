"""What a comparison is asked to do, checked before any picture is read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from rbfis_codec.analysis.function_peer import FunctionPeer
from rbfis_codec.analysis.peers import PEERS, Peer, avif, peers_for
from rbfis_codec.errors import RbfisError
from rbfis_codec.options.encoding import EncodeOptions, Method
from rbfis_codec.text import plain

OWN = "rbfis"
NO_DOMAINS = "no-domains"  # as a peer: each method with maps=False
MOST_BPP = 128  # four float32 samples


class Variant(NamedTuple):
    """One way to run rbfis."""

    method: Method
    maps: bool = True


@dataclass(frozen=True)
class Choices:
    """The arguments of `compare`. A codec's key is its name in JSON and CSV."""

    rates: list[float] | None
    span: list[float] | None
    methods: list[Method]
    peers: dict[str, Peer | None]  # None for a built-in one, whose settings depend on the picture
    ssimulacra2: bool | None
    options: EncodeOptions  # those that `compare` shares with `encode`

    def __post_init__(self) -> None:
        if self.span is not None and len(self.span) != 2:
            raise RbfisError("span must be two different rates")
        for name, peer in self.peers.items():
            if peer and name in (*self.variants(), NO_DOMAINS):
                raise RbfisError(f"peers: the name {name} is taken by rbfis")

    def key(self, method: str, maps: bool = True) -> str:
        """A method is called by its own name only where there are several."""
        if len(self.methods) == 1:
            return OWN if maps else NO_DOMAINS
        return method if maps else f"{method}-{NO_DOMAINS}"

    def variants(self) -> dict[str, Variant]:
        with_maps = (True, False) if NO_DOMAINS in self.peers else (True,)
        return {
            self.key(method, maps): Variant(method, maps) for method in self.methods for maps in with_maps
        }

    def rival(self, method: str, peer: str) -> str:
        """The key of the codec that `peer` stands for, beside this method."""
        return self.key(method, maps=False) if peer == NO_DOMAINS else peer

    def others(self, samples: np.ndarray) -> dict[str, Peer]:
        """The peers that are not rbfis, set up for these samples."""
        built_in = peers_for(samples)
        if self.options.tune == "visual":
            built_in = built_in | {"avif": avif(speed=6, tune="iq")}
        return {key: peer or built_in[key] for key, peer in self.peers.items() if key != NO_DOMAINS}


def rates_of(given: Any, name: str) -> list[float] | None:
    """One rate or several, in rising order."""
    if given is None:
        return None
    rates = list(given) if isinstance(given, Iterable) else [given]
    if not rates or not all(isinstance(rate, Real) and 0 < float(rate) <= MOST_BPP for rate in rates):
        raise RbfisError(f"{name} must be a list such as [0.25, 0.5, 1] of rates up to {MOST_BPP}")
    return sorted(set(map(float, rates)))


def _as_list(given: Any) -> Sequence[Any]:
    """A list as it is, the names in a text such as "jpeg,avif", or one thing alone."""
    if isinstance(given, str):
        return [name.strip() for name in given.split(",")]
    return list(given) if isinstance(given, Iterable) else [given]


def methods_of(given: Any) -> list[Method]:
    methods = [EncodeOptions.checked({"method": name}).method for name in _as_list(given)]
    if not methods:
        raise RbfisError("method must name at least one")
    return list(dict.fromkeys(methods))


def peers_of(given: Any) -> dict[str, Peer | None]:
    """From names, functions, and dicts that give functions a name."""
    if given is None:
        return dict.fromkeys(PEERS)
    peers: dict[str, Peer | None] = {}
    for item in [given] if isinstance(given, Mapping) else _as_list(given):
        if isinstance(item, str):
            named: dict[str, Peer | None] = {_checked_key(item): None}
        elif isinstance(item, Mapping):
            named = {str(name): _as_peer(str(name), codec) for name, codec in item.items()}
        else:
            name = getattr(item, "__name__", type(item).__name__)
            named = {name: _as_peer(name, item)}
        for name, peer in named.items():
            if peers.setdefault(name, peer) is not peer:
                raise RbfisError(
                    plain(f"peers: two are called {name}; a dict such as {{'mine': function}} names one")
                )
    return peers


def _checked_key(name: str) -> str:
    known = (*PEERS, NO_DOMAINS)
    key = name.lower().replace(" ", "")
    if key not in known:
        raise RbfisError(f"peers must be among {', '.join(known)}, not {name!r:.40}")
    return key


def _as_peer(name: str, codec: Any) -> Peer:
    if isinstance(codec, Peer):
        return codec
    if not callable(codec):
        raise RbfisError(f"peers: expected a name or a function, not {codec!r:.40}")
    return FunctionPeer(name, codec)
