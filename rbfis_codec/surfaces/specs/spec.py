"""Specs: a construction written as TOML."""

import os
import re
import tomllib
import warnings
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rbfis_codec.errors import RbfisError, RbfisWarning
from rbfis_codec.metadata import Metadata
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.checks import Floats, Ints
from rbfis_codec.surfaces.constructions import Construction, recurrent
from rbfis_codec.surfaces.constructions.bilinear import BilinearSurface
from rbfis_codec.surfaces.constructions.curve import RecurrentCurve
from rbfis_codec.surfaces.constructions.from_curves import MAX_CURVES, SurfaceFromCurves
from rbfis_codec.surfaces.constructions.hidden import HiddenVariableSurface
from rbfis_codec.surfaces.constructions.recurrent import RecurrentSurface
from rbfis_codec.surfaces.constructions.scheme import sample_shape
from rbfis_codec.surfaces.fitting.refine import Refinement, random_signs, refine
from rbfis_codec.surfaces.specs.keys import Keys, naming, read_file
from rbfis_codec.surfaces.specs.table import Table
from rbfis_codec.surfaces.specs.text import decode_text

MAX_SPEC_BYTES = 2**22
OF_SURFACES = "size north_up georeference"  # The keys about output that every kind of surface takes.


class Spec(NamedTuple):
    """A spec's `construction`, and the `files` it read. `north_up`: y runs down the map, as in a picture."""

    kind: str
    construction: Construction
    files: list[Path]
    north_up: bool
    refinement: Refinement | None  # If the factors were chosen for a dimension.
    shape: tuple[int, ...] | None  # The grid to sample by default.
    raster: Table | None  # Its corner samples lie at the construction's corners.
    on_ground: bool  # Whether a mesh takes the raster's coordinates in place of x and y.

    @property
    def is_terrain(self) -> bool:
        """Whether its two axes are in one unit, so that a grid should keep their ratio."""
        return bool(self.raster or self.refinement or self.shape)


def load_spec(path: str | os.PathLike[str]) -> Construction:
    """Build the construction that a TOML file describes.

    Returns
    -------
    Construction
        Of the class that its `kind` names, as in `example`.

    Examples
    --------
    >>> from importlib.resources import files
    >>> from rbfis_codec import surfaces
    >>> spec = files("rbfis_codec.surfaces.specs") / "examples" / "curve.toml"
    >>> type(surfaces.load_spec(spec)).__name__
    'RecurrentCurve'
    """
    with naming(os.fspath(path)):
        return parse_spec(read_file(Path(path)), Path(path).parent).construction


def example(name: str) -> Construction:
    """Build a shipped example: "recurrent", "curve", "from-curves", "hidden" or "bilinear".

    Returns
    -------
    Construction
        A `RecurrentSurface`, `RecurrentCurve`, `SurfaceFromCurves`, `HiddenVariableSurface` or
        `BilinearSurface`.

    Examples
    --------
    >>> from rbfis_codec import surfaces
    >>> surfaces.example("recurrent").sample(65).shape
    (65, 65)
    """
    return parse_spec(example_spec(name), Path()).construction


def example_spec(name: str) -> bytes:
    if name not in KINDS:
        raise RbfisError(f"there is no example {name!r:.40}; choose from {', '.join(KINDS)}")
    return (resources.files(__package__) / "examples" / f"{name}.toml").read_bytes()


def parse_spec(content: bytes, folder: Path) -> Spec:
    """Build from the `content` of a spec. The files it names are looked for in `folder`."""
    if len(content) > MAX_SPEC_BYTES:
        raise RbfisError(f"a spec may have {MAX_SPEC_BYTES // 2**20} MiB; put large tables in CSV files")
    keys = Keys(_toml(decode_text(content)), folder, {})
    kind = keys.values.pop("kind", None)
    if not isinstance(kind, str) or (kind := kind.strip().lower().replace("_", "-")) not in KINDS:
        fault = "the key is missing" if kind is None else f"{kind!r:.40} is unknown"
        raise RbfisError(f"kind: {fault}; choose from {', '.join(KINDS)}")
    built = KINDS[kind](keys)
    refinement, construction = (built, built.surface) if isinstance(built, Refinement) else (None, built)
    raster = _raster(keys, construction)
    north_up = keys.values.get("north_up", bool(raster))
    if not isinstance(north_up, bool):
        raise RbfisError("north_up: expected true or false")
    shape = sample_shape(keys.values["size"], len(construction.nodes)) if "size" in keys.values else None
    on_ground = "georeference" in keys.values or bool(refinement and not {"x", "y"} & keys.values.keys())
    return Spec(kind, construction, list(keys.files), north_up, refinement, shape, raster, on_ground)


def _raster(keys: Keys, construction: Construction) -> Table | None:
    """The raster that places the surface: the one under `georeference`, or else that of the heights."""
    if "georeference" in keys.values:
        table = keys.file("georeference")
        if not table or not table.metadata.geo or min(table.values.shape) < 2:
            raise RbfisError("georeference: expected the name of a GeoTIFF or an ESRI grid, of 2 x 2 or more")
        return table
    table = keys.file("z")
    if not table or not table.is_raster:
        return None
    if table.metadata.geo and any(checks.uneven(nodes).any() for nodes in construction.nodes):
        warnings.warn("x and y space the nodes unevenly, so z's georeferencing is left out", RbfisWarning, 2)
        return table._replace(metadata=Metadata())
    return table


def _toml(text: str) -> dict:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise RbfisError("not valid TOML: its lists are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        before = text.split("\n")[: int(place[1]) if place else None]
        keys = re.findall(r"^\s*([\w.-]{1,40})\s*=", "\n".join(before), re.MULTILINE)
        hint, code = "", before[-1].split("#")[0]
        if re.search("[\u2018\u2019\u201c\u201d]", code):
            hint = '; use straight quotes (")'
        elif re.search(r"=\s*[^\s\"'\[#]*[A-Za-z*/]", code) and "overwrite" not in str(error):
            hint = "; words, formulas and file names need quotes"
        elif re.search(r"=\s*-?\d+,\d", before[-1]):
            hint = "; write decimals with a point"
        raise RbfisError(
            f"not valid TOML{f' at or after the key {keys[-1]}' if keys else ''}: {error}{hint}"
        ) from None


def _centres(nodes: Floats) -> Floats:
    return (nodes[:-1] + nodes[1:]) / 2


def _even_cuts(keys: Keys, key: str, cells: int) -> Ints:
    """Domain bounds, from a list of node indices or from one width in cells."""
    given = checks.indices(keys.numbers(key), key, 0, cells)
    if given.ndim == 0 and (given < 2 or cells % given):
        raise RbfisError(
            f"{key}: the {cells} cells cannot be cut into domains {given} wide; list their bounds"
        )
    return given if given.ndim else np.arange(0, cells + 1, int(given))


def _connection(keys: Keys, homes: Ints | None, domains: int, cells: int) -> np.ndarray | None:
    """The connection vector that the words "own" and "random" stand for, if one of them is given."""
    word = keys.values["connection"]
    seed = checks.whole(keys.values.get("seed", 0), "seed", 0, 2**63 - 1)
    if not isinstance(word, str) or keys.file("connection"):
        return None
    if (word := word.strip().lower()) == "random":  # A shuffle, so that every domain is some cell's source.
        return np.random.default_rng(seed).permutation(cells) % max(domains, 1) + 1
    if word == "own" and homes is not None:
        return homes + 1
    own = ' "own",' if homes is not None else ""
    raise RbfisError(f'connection: expected domain numbers,{own} "random" or a file, not {word!r:.40}')


def _recurrent(keys: Keys) -> RecurrentSurface:
    keys.expect("z factors x_domains y_domains connection", f"x y seed {OF_SURFACES}")
    x, y = keys.grid()
    cuts = [
        recurrent.cuts(_even_cuts(keys, key, len(nodes) - 1), key, len(nodes) - 1)
        for key, nodes in [("x_domains", x), ("y_domains", y)]
    ]
    homes = recurrent.homes(cuts).ravel()
    connection = _connection(keys, homes, int(homes.max()) + 1, len(homes))
    return RecurrentSurface(
        x,
        y,
        keys.field("z", x, y, "node"),
        factors=keys.field("factors", _centres(x), _centres(y), "cell"),
        x_domains=cuts[0],
        y_domains=cuts[1],
        connection=keys.field("connection", _centres(x), _centres(y), "cell")
        if connection is None
        else connection,
    )


def _curve(keys: Keys, needs: str = "", takes: str = "size") -> RecurrentCurve:
    keys.expect(f"y factors domains connection {needs}", f"x seed reverse h g phi {takes}")
    x, y = keys.curve_data()
    domains, homes = keys.numbers("domains"), None
    if domains.ndim == 0:
        cuts = _even_cuts(keys, "domains", len(x) - 1)
        domains, homes = np.column_stack([cuts[:-1], cuts[1:]]), np.arange(len(x) - 1) // cuts[1]
    connection = _connection(keys, homes, len(domains), len(x) - 1)
    return RecurrentCurve(
        x,
        y,
        factors=keys.numbers("factors").ravel().tolist() if keys.file("factors") else keys.values["factors"],
        domains=domains,
        connection=np.squeeze(keys.numbers("connection")) if connection is None else connection,
        reverse=(keys.numbers("reverse").ravel() != 0).tolist()
        if keys.file("reverse")
        else keys.values.get("reverse", False),
        **{key: keys.values[key] for key in ("h", "g", "phi") if key in keys.values},
    )


def _from_curves(keys: Keys) -> SurfaceFromCurves:
    keys.expect("", f"x_curves y_curves span {OF_SURFACES}")
    both = []
    for key in ("x_curves", "y_curves"):
        tables = keys.values.get(key, [])
        tables = tables if isinstance(tables, list) else [tables]
        if len(tables) > MAX_CURVES or not all(isinstance(table, dict) for table in tables):
            raise RbfisError(f"{key}: expected up to {MAX_CURVES} tables, each headed [[{key}]]")
        pairs = []
        for number, table in enumerate(tables, 1):
            with naming(f"{key} {number}"):
                curve = _curve(Keys(table, keys.folder, keys.files), needs="weight", takes="")
            pairs.append((table["weight"], curve))
        both.append(pairs)
    return SurfaceFromCurves(*both, span=keys.numbers("span") if "span" in keys.values else None)


def _hidden(keys: Keys) -> HiddenVariableSurface:
    keys.expect("z t factors", f"x y {OF_SURFACES}")
    x, y = keys.grid(["z", "t"])
    if not isinstance(keys.values["factors"], dict):
        raise RbfisError("factors: expected a table headed [factors], with the keys zz, zt, tz and tt")
    entries = Keys(keys.values["factors"], keys.folder, keys.files)
    with naming("factors"):
        entries.expect("zz zt tz tt", "")
        factors = [[entries.field(a + b, _centres(x), _centres(y), "cell") for b in "zt"] for a in "zt"]
    z, t = (keys.field(key, x, y, "node") for key in "zt")
    return HiddenVariableSurface(x, y, z, t, factors=np.transpose(factors, (2, 3, 0, 1)))


def _bilinear(keys: Keys) -> BilinearSurface | Refinement:
    keys.expect("z", f"factors dimension signs seed x y x_sources y_sources {OF_SURFACES}")
    x, y = keys.grid()
    z, seed = keys.field("z", x, y, "node"), keys.values.get("seed", 0)
    sources = {key: np.squeeze(keys.numbers(key)) for key in ("x_sources", "y_sources") if key in keys.values}
    if "factors" not in keys.values:
        if sources:
            raise RbfisError(f"{next(iter(sources))}: goes with factors, and that key is missing")
        dimension = keys.numbers("dimension").tolist() if "dimension" in keys.values else None
        return refine(z, dimension, seed, x, y, keys.word("signs", ["random", "same"]) == "random")
    if "dimension" in keys.values:
        raise RbfisError("dimension: give it or factors, not both")
    factors = keys.field("factors", x, y, "node")
    if keys.word("signs", ["same", "random"]) == "random":
        factors = factors * random_signs(z.shape, seed)
    elif "seed" in keys.values:
        raise RbfisError('seed: has no effect on given factors without signs = "random"')
    return BilinearSurface(x, y, z, factors=factors, **sources)


KINDS: dict[str, Callable[[Keys], Construction | Refinement]] = {
    "recurrent": _recurrent,
    "curve": _curve,
    "from-curves": _from_curves,
    "hidden": _hidden,
    "bilinear": _bilinear,
}
