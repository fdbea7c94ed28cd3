"""Construction B: recurrent curves with function factors (Yun, O and Choi, 2013)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rbfis_codec.errors import RbfisError
from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis import growth
from rbfis_codec.surfaces.analysis.results import Continuity, Dimension, dimension_of_growth
from rbfis_codec.surfaces.checks import Flags, Floats, Ints
from rbfis_codec.surfaces.constructions.axis import Axis
from rbfis_codec.surfaces.constructions.patches import blend, corners, rough_sources
from rbfis_codec.surfaces.constructions.scheme import Scheme, Terms
from rbfis_codec.surfaces.formulas.functions import Function, FunctionLike, Piecewise

MAX_DOMAIN_CELLS = 2**24  # The lengths of all domains together, since they may overlap.
PHI_SAMPLES = 4097
PHI_ROUNDS = 2000


class RecurrentCurve(Scheme):
    """The scheme on an interval, with a function for each cell's factor:

        f(x) = h(x) + s(x) * (phi(f(q)) - g(q))

    A function is a number, a formula such as "0.9*sin(3.14*x)", or a callable that takes an array.
    Formulas are bounded by interval arithmetic. Callables are sampled, and trusted to be Lipschitz.

    Parameters
    ----------
    x, y
        The increasing positions of the n + 1 nodes, and the data.
    factors
        One function of x, or one for each cell. It is evaluated in the cell, not in the source.
    domains
        Pairs of node indices, each at least two cells apart. They may overlap.
    connection
        The number of each cell's source domain, from 1.
    reverse
        Whether a cell's source is mirrored: one flag, or one for each cell.
    h
        A function of x through all the data, or one for each cell. The default is the polyline.
    g
        A function of x through the ends of every domain, or one for each. The default is the chord.
    phi
        A function of y that fixes the data at the ends of the sources. The default is the identity.

    Examples
    --------
    >>> from rbfis_codec import surfaces
    >>> maps = {"domains": [[0, 2], [2, 4]], "connection": [1, 2, 1, 2]}
    >>> curve = surfaces.RecurrentCurve(range(5), [20, 30, 10, 50, 10], factors=[0.6, 0.9, 0.3, 0.9], **maps)
    >>> round(curve.dimension().value, 3)
    1.368
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        *,
        factors: FunctionLike | Sequence[FunctionLike],
        domains: ArrayLike,
        connection: ArrayLike,
        reverse: bool | Sequence[bool] = False,
        h: FunctionLike | Sequence[FunctionLike] | None = None,
        g: FunctionLike | Sequence[FunctionLike] | None = None,
        phi: FunctionLike | None = None,
    ) -> None:
        (nodes,) = checks.grid(x=x)
        cells = len(nodes) - 1
        data = checks.table(y, "y", nodes.shape, "node")
        self._domains = _domains(domains, cells)
        numbered = checks.indices(connection, "connection", 1, self._domains.shape[1])
        self._source = checks.table(numbered, "connection", [cells], "cell").astype(np.int64) - 1
        flags = np.array(reverse, dtype=object)
        if not all(isinstance(flag, bool | np.bool_) for flag in flags.flat):
            raise RbfisError("reverse: expected true or false, or one of them for each cell")
        mirrored = checks.table(flags.astype(np.int64), "reverse", [cells], "cell")
        ends = self._domains[:, self._source]
        super().__init__(Axis.all_of((nodes,), [np.where(mirrored, ends[::-1], ends)], ["domains"]), data)

        self._p, self._q = corners(nodes, self._cell_ends), corners(nodes, [self._axes[0].source])
        self._s = Piecewise(factors, self._p, "factors", "cell")
        self._given_h = None if h is None else Piecewise(h, self._p, "h", "cell")
        self._given_g = None if g is None else Piecewise(g, nodes[self._domains], "g", "domain")
        self._phi = None if phi is None else Function(phi, ["y"], "phi")
        self._linear = phi is None
        self._least, self._greatest = self._s.magnitudes()
        self._check_functions()
        self._phi_slope = self._lipschitz_constant(self._phi) if self._phi else 1.0
        self._check_contraction()

    @property
    def factors(self) -> Floats:
        """Each cell's factor. One that varies is taken at the middle of its cell."""
        return self._factor(np.arange(self._cells[0]), [np.full(self._cells, 0.5)])

    @property
    def domains(self) -> Ints:
        """The first and the last node of each domain."""
        return self._domains.T.copy()

    @property
    def connection(self) -> Ints:
        """The number of each cell's source domain, from 1."""
        return self._source + 1

    @property
    def reverse(self) -> Flags:
        """Whether each cell's source is mirrored."""
        return np.greater(*self._axes[0].source)

    def _factor(self, cell: Ints, t: Sequence[Floats]) -> Floats:
        return self._s(cell, blend(self._p, cell, t))

    def _terms(self, cell: Ints, t: Sequence[Floats]) -> Terms:
        h, s, g = super()._terms(cell, t)
        if self._given_h:
            h = self._given_h(cell, blend(self._p, cell, t))
        if self._given_g:
            g = self._given_g(self._source[cell], blend(self._q, cell, t))
        return Terms(h, s, g)

    def _step(self, terms: Terms, at_source: Floats) -> Floats:
        return super()._step(terms, self._phi(at_source) if self._phi else at_source)

    def _gain(self, terms: Terms) -> Floats:
        return terms.s * self._phi_slope

    def _check_functions(self) -> None:
        """s, h and g must have no pole, and h, g and phi must meet the data, or the curve would tear."""
        for key, unit, function in self._functions():
            if (poles := np.isnan(function.magnitudes()[1])).any():
                raise RbfisError(f"{key}: may be undefined or unbounded on {unit} {poles.argmax() + 1}")
        terms = self._terms(np.arange(self._cells[0])[None], [np.array([[0.0], [1.0]])])
        ends = self._axes[0].source
        found = [("h", terms.h, self._cell_ends[0]), ("g", terms.g, ends)]
        if self._phi:
            found.append(("phi", self._phi(self._data[ends]), ends))
        for key, values, node in found:
            off = np.abs(values - self._data[node]) > checks.noise(self._data)
            if off.any():
                raise RbfisError(
                    f"{key}: must give the data at node {node[off][0]}, {self._data[node][off][0]:.10g}, "
                    f"but gives {values[off][0]:.10g}"
                )

    def _functions(self) -> list[tuple[str, str, Piecewise]]:
        named = [("factors", "cell", self._s), ("h", "cell", self._given_h), ("g", "domain", self._given_g)]
        return [(key, unit, function) for key, unit, function in named if function]

    def _lipschitz_constant(self, phi: Function) -> float:
        """The steepest sampled slope of phi, on a range of heights that the equation maps into itself."""
        t = np.linspace(0, 1, max(PHI_SAMPLES // self._cells[0], 3))
        terms = self._terms(np.arange(self._cells[0])[:, None], [t])
        low, high = float(self._data.min()), float(self._data.max())
        slope = 0.0
        for _ in range(PHI_ROUNDS):
            margin = 1e-3 * (high - low) or 1e-3 * max(abs(high), 1.0)
            heights, step = np.linspace(low, high if high > low else low + margin, PHI_SAMPLES, retstep=True)
            bent = phi(heights)
            slope = float(np.abs(np.diff(bent)).max() / step)
            ends = np.asarray(bent.min()), np.asarray(bent.max())
            reached = np.array([Scheme._step(self, terms, end) for end in ends])
            if slope * self._greatest.max() >= 1 or (
                low - margin <= reached.min() and reached.max() <= high + margin
            ):
                break
            low, high = min(low, reached.min()), max(high, reached.max())
        return slope

    def _check_contraction(self) -> None:
        cell = int(self._greatest.argmax())
        if self._greatest[cell] * self._phi_slope >= 1:
            slope = f" and phi has slope {self._phi_slope:.5g}; their product" if self._phi else "; it"
            raise RbfisError(
                f"factors: the system does not contract, as |s| reaches {self._greatest[cell]:.5g} on "
                f"{checks.cell_name([cell])}{slope} must stay below 1"
            )

    def continuity(self) -> Continuity:
        return Continuity(True, "every cell ends at its data, and the system contracts (Theorem 1)")

    def _between_domains(self, weights: Floats) -> sparse.csr_array:
        """Entry [d, e] is the sum of `weights` over the cells in domain d whose source is e."""
        lengths = self._domains[1] - self._domains[0]
        domain = np.repeat(np.arange(len(lengths)), lengths)
        cell = np.arange(len(domain)) + (self._domains[1] - np.cumsum(lengths))[domain]
        return growth.weighted(domain, self._source[cell], weights[cell], (len(lengths), len(lengths)))

    def _failed_hypothesis(self) -> str | None:
        if fault := self._axes[0].irregularity():
            return f"equal cells and domains, but {fault}"
        if self._phi:
            return "phi to be the identity, but another is given"
        for key, unit, function in self._functions():
            if (steep := function.steep()).any():
                place = f"{unit} {steep.argmax() + 1}"
                return f"Lipschitz functions, but the slope of {key} may be unbounded on {place}"
        used = np.unique(self._source)
        starts, ends = (np.bincount(end, minlength=len(self._data)) for end in self._domains[:, used])
        if not (covered := np.cumsum(starts - ends)[:-1] > 0).all():
            return f"an irreducible connection matrix, but cell {covered.argmin() + 1} lies in no source"
        if gap := growth.unreached(self._between_domains(np.ones(len(self._source)))[used][:, used]):
            one, other = used[list(gap)] + 1
            return f"an irreducible connection matrix, but domain {one} never draws from domain {other}"
        return None

    def dimension(self) -> Dimension:
        if fault := self._failed_hypothesis():
            return Dimension._unknown(f"Theorem 2 needs {fault}")
        reason = "Theorem 2 of Yun, O and Choi"
        rough = np.ones(self._domains.shape[1], dtype=bool)
        if self._given_h or self._given_g:
            # With g = h the curve is h itself, whatever the factors.
            low, reason = 0.0, reason + "; its lower bound needs the default h and g"
        else:
            rough[self._source] = rough_sources(self._axes, self._data)
            if not rough[self._source].any():
                return Dimension._between(
                    1.0, 1.0, "the data of every source are collinear: this is a polyline"
                )
            low = growth.live_radius(self._between_domains(self._least), rough)
            if (self._least != self._greatest).any():
                reason += ", which gives bounds for factors that vary"
        high = growth.live_radius(self._between_domains(self._greatest), rough)
        ratio = int(self._axes[0].widths[0])
        lower, upper = (dimension_of_growth(radius, ratio, axes=1) for radius in (low, high))
        return Dimension._between(lower, upper, reason, high)

    @property
    def _rough_throughout(self) -> bool:
        """Given Theorem 2's hypotheses, whether its lower bound holds on every subinterval."""
        return bool(self._least.all())


def _domains(pairs: ArrayLike, cells: int) -> Ints:
    """(2, domains): the first and the last node of each."""
    found = checks.indices(pairs, "domains", 0, cells)
    if found.ndim != 2 or found.shape[1] != 2 or not len(found):
        raise RbfisError("domains: expected pairs of node indices, such as [[0, 2], [2, 4]]")
    lengths = found[:, 1] - found[:, 0]
    if lengths.min() < 2:
        raise RbfisError(f"domains: {found[lengths.argmin()].tolist()} does not rise by at least two cells")
    if lengths.sum() > MAX_DOMAIN_CELLS:
        raise RbfisError(
            f"domains: they hold {lengths.sum():,} cells, past the limit of {MAX_DOMAIN_CELLS:,}"
        )
    return found.T
