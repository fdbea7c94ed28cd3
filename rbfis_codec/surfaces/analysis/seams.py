"""The exact test for tears in a recurrent surface.

The profile of a domain's side is f along that side, less the chord between its ends. Two neighbouring
cells meet if and only if their factors times the facing profiles of their sources are equal. A profile is
the polyline through its data plus, over each cell along the side, that cell's factor times another profile.
So a claim  a * profile(one) = b * profile(other)  holds if it holds for the data, and if the claim that it
makes for each of those cells holds. Claims that follow from earlier ones are skipped, which ends the search.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rbfis_codec.surfaces import checks
from rbfis_codec.surfaces.analysis import growth
from rbfis_codec.surfaces.checks import Flags, Floats, Ints


class Tear(NamedTuple):
    """A gap between `cell` (indices from 0) and the next one across the axis, first seen at `level`."""

    cell: tuple[int, ...]
    level: int
    jump: float


class Claim(NamedTuple):
    """a * profile(one) = b * profile(other), as the seam after `cell` needs it at `level`."""

    a: float
    one: int
    b: float
    other: int
    cell: tuple[int, int]
    level: int


class Side(NamedTuple):
    """A side's nodes as fractions of it, its data profile, and the factor and side each cell draws on."""

    nodes: list[float]
    profile: list[float]
    draws: list[tuple[float, int]]


class Span:
    """The linear span of the claims so far. Each has two terms, so a union-find with weights holds it."""

    def __init__(self) -> None:
        self._multiple_of: dict[int, tuple[float, int]] = {}

    def _root(self, side: int) -> tuple[float, int]:
        path = []
        while side in self._multiple_of and self._multiple_of[side][1] != side:
            path.append(side)
            side = self._multiple_of[side][1]
        weight = 0.0 if side in self._multiple_of else 1.0  # Zero times itself marks a zero profile.
        for member in reversed(path):
            weight *= self._multiple_of[member][0]
            self._multiple_of[member] = (weight, side)
        return weight, side

    def add(self, claim: Claim) -> bool:
        """Add a claim, and say whether it is new."""
        (a, one), (b, other) = self._root(claim.one), self._root(claim.other)
        a, b = a * claim.a, b * claim.b
        if abs(a) < abs(b):
            a, one, b, other = b, other, a, one
        if a == 0 or (one == other and abs(a - b) <= checks.RELATIVE_TOLERANCE * abs(a)):
            return False
        self._multiple_of[one] = (0.0, one) if one == other or b == 0 else (b / a, other)
        return True


class Seams:
    """The seams between cells (i, j) and (i + 1, j). Transpose the arguments for those across y.

    `cuts` are the node indices that bound the domains on each axis, `sources` the (2, N, M) column and row
    of each cell's source domain. Side 2 * (k * L + l) is the left of domain (k, l), the next its right.
    """

    def __init__(self, y: Floats, z: Floats, factors: Floats, cuts: list[Ints], sources: Ints) -> None:
        self._factors, self._cuts = factors, cuts
        self._rows = len(cuts[1]) - 1
        self._left = 2 * (sources[0] * self._rows + sources[1])
        self._noise = checks.noise(z)
        self._sides: dict[int, Side] = {}

        row = np.repeat(np.arange(self._rows), np.diff(cuts[1]))  # The row of domains that holds each cell.
        low, high = cuts[1][row], cuts[1][row + 1]
        self._fractions = (y[:-1] - y[low]) / (y[high] - y[low])
        self._profiles = z[:, :-1] - (1 - self._fractions) * z[:, low] - self._fractions * z[:, high]

        # Every cell along every side, as (left or right, column of domains, j).
        hand = np.arange(2)[:, None, None]
        lines = np.array([cuts[0][:-1], cuts[0][1:]])
        columns = lines - hand[..., 0]
        side = 2 * (np.arange(len(cuts[0]) - 1)[:, None] * self._rows + row) + hand
        count = int(side.max()) + 1
        self.bent_data: Flags = np.zeros(count, dtype=bool)
        self.bent_data[side[np.abs(self._profiles[lines]) > self._noise]] = True
        drawn = (self._left[columns] + hand).ravel()
        draws = growth.weighted(side.ravel(), drawn, np.abs(factors[columns]).ravel(), (count, count))
        self._bent = growth.reaching(draws, self.bent_data)

        self.undecided: list[tuple[int, int]] = []  # Seams that set differently divided sides together.

    def all_alike(self) -> bool:
        """Whether all factors are equal and all sides have one data profile, as Corollary 1 asks."""
        if np.ptp(self._factors) or np.ptp(np.diff(self._cuts[1])):
            return False
        nodes = self._fractions.reshape(self._rows, -1)
        profiles = self._profiles[self._cuts[0]].reshape(-1, nodes.shape[1])
        return bool(
            np.ptp(nodes, axis=0).max() <= checks.RELATIVE_TOLERANCE
            and np.ptp(profiles, axis=0).max() <= self._noise
        )

    def _side(self, side: int) -> Side:
        if side not in self._sides:
            domain, hand = divmod(side, 2)
            column, row = divmod(domain, self._rows)
            line, along = self._cuts[0][column + hand], slice(*self._cuts[1][row : row + 2])
            drawn = self._left[line - hand, along] + hand
            weights = self._factors[line - hand, along] * self._bent[drawn]
            draws = list(zip(weights.tolist(), drawn.tolist(), strict=True))
            self._sides[side] = Side(
                self._fractions[along].tolist(), self._profiles[line, along].tolist(), draws
            )
        return self._sides[side]

    def _first_claims(self) -> deque[Claim]:
        """What the seams need, without repeats and without the claims about straight sides alone."""
        one, other = self._left[:-1] + 1, self._left[1:]
        a, b = self._factors[:-1] * self._bent[one], self._factors[1:] * self._bent[other]
        cells = np.nonzero((a != 0) | (b != 0))
        claims = zip(*(values[cells].tolist() for values in (a, one, b, other)), strict=True)
        distinct: dict[tuple[float, int, float, int], tuple[int, int]] = {}
        for claim, i, j in zip(claims, cells[0].tolist(), cells[1].tolist(), strict=True):
            distinct.setdefault(claim, (i, j))
        return deque(Claim(*claim, cell, 1) for claim, cell in distinct.items())

    def tear(self) -> Tear | None:
        """The widest gap at the first level that has one. Fills `undecided` on the way."""
        claims, span, widest = self._first_claims(), Span(), None
        while claims and (widest is None or claims[0].level == widest.level):
            claim = claims.popleft()
            a, b = claim.a, claim.b
            # A term that is zero may be divided as the other one is.
            nodes, profile, draws = self._side(claim.one if a else claim.other)
            other_nodes, other_profile, other_draws = self._side(claim.other if b else claim.one)
            if len(nodes) != len(other_nodes) or math.dist(nodes, other_nodes) > checks.RELATIVE_TOLERANCE:
                self.undecided.append(claim.cell)
                continue
            jump = max(abs(a * p - b * q) for p, q in zip(profile, other_profile, strict=True))
            if jump > self._noise * max(abs(a), abs(b)):
                if widest is None or jump > widest.jump:
                    widest = Tear(claim.cell, claim.level, jump)
            elif widest is None and span.add(claim):
                for (s, one), (other_s, other) in zip(draws, other_draws, strict=True):
                    if a * s or b * other_s:
                        claims.append(Claim(a * s, one, b * other_s, other, claim.cell, claim.level + 1))
        return widest
