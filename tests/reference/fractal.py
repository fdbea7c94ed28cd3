"""docs/format/fractal.md: the quadtree, what is read for each section, and the mode info."""

from collections import Counter
from functools import cache
from typing import NamedTuple

from .border import Node
from .common import clamp, raster
from .copies import Guided, Repeat, Trees, candidate_offsets, read_offset
from .domains import Edge, Nearby, Plain, predicted_direction
from .model import Model
from .painting import paint

KINDS = ("plain", "nearby", "edge", "guided", "repeat")
PLAIN, NEARBY, EDGE, GUIDED, REPEAT = range(5)
AROUND_TERM = [(1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (-1, 1)]
FURTHER = [(2, 1), (1, 2), (3, 0), (0, 3), (2, -1), (-1, 2), (2, 2)]
NEXT_STATE = [(0, 2), (2, 0), (1, 3), (3, 1)]


class Section(NamedTuple):
    log_size: int
    kind: int
    energy: int
    direction: int | None = None


@cache
def term_order(g):
    return sorted(raster(g, g), key=lambda at: (at[0] + at[1], at[1]))


def zone(u, v):
    if u < 4 and v < 4:
        return 4 * v + u
    return 19 if u + v > 15 else 16 if v < 2 else 17 if u < 2 else 18


def symbol_context(terms, u, v):
    def sizes(*offsets):
        return sum(abs(terms[u + du, v + dv]) for du, dv in offsets)

    f, across, down = sizes(*FURTHER), sizes((1, 0), (2, 0)), sizes((0, 1), (0, 2))
    return 1108 + 16 * (f if f < 4 else min((f * f >> 1).bit_length(), 7)) + 4 * min(across, 3) + min(down, 3)


class Reader:
    def __init__(self, coder, method, version, W, H, step, counts):
        self.coder, self.method, self.W, self.H, self.step, self.counts = coder, method, W, H, step, counts
        self.dependent = method == "hybrid" and version > 1
        self.version, self.model, self.trees = version, Model(coder, method, version), Trees(coder)
        self.P, self.mode_info, self.section_at, self.offsets = {}, {}, {}, {}

    def decode(self, earlier):
        """The attractor and the mode info. `earlier` has those of the tile's earlier colour planes."""
        self.luma_mode_info, self.guides = (
            earlier[0][1] if earlier else None,
            earlier if self.version > 1 else [],
        )
        self.has_repeats, has_step_offsets = divmod(self.coder.raw(2), 2) if self.version > 1 else (0, 0)
        S, step_offset = self.step, 0
        for y in range(0, self.H, 64):
            for x in range(0, self.W, 64):
                if has_step_offsets:
                    step_offset = (step_offset + self.trees.read("step_offset", 4) + 8) % 16 - 8
                    self.counts[self.method, "step_offset"] += step_offset != 0
                self.step = clamp(
                    (S * (4096, 5161, 6502)[step_offset % 3]) >> (12 - step_offset // 3), 32, 2**22 - 1
                )
                self.decode_node(x, y, 6)
        return self.P, self.mode_info

    def decode_node(self, x, y, L):
        n = 2**L
        if x >= self.W or y >= self.H:
            return
        if L == 1 or (x + n <= self.W and y + n <= self.H):
            node = Node(self.P, self.W, self.H, x, y, L)
            self.model.select(self.shared_contexts(node), self.version > 1 and self.hidden_contexts(node))
            if L == 1 or not self.model.decide(0):
                self.decode_section(node)
                return
        for across, down in raster(2, 2):
            self.decode_node(x + across * n // 2, y + down * n // 2, L - 1)

    def neighbours(self, node):
        """m, A and T."""
        x, y, m, absent = node.x, node.y, 2 * (node.n >> 2), Section(node.L, PLAIN, 0)
        return (
            m,
            self.section_at[x + m, y - 1] if y else absent,
            self.section_at[x - 1, y + m] if x else absent,
        )

    def hidden_contexts(self, node):
        def mode_class(log_size, energy):
            return 1 + 8 * (clamp(log_size - node.L, -2, 2) + 2) + energy

        x, y, n, square, trace = node.x, node.y, node.n, self.step**2, node.xx + node.yy + 1
        m, A, T = self.neighbours(node)
        activities = [
            min(((min(v, square) * (2**56 // square)) >> 45).bit_length(), 11) for v in node.squares
        ]
        ahead = self.section_at[x + n, y - 1] if y > 0 and node.reach[0] > n else None
        mode = self.guides[1][1][x + m, y + m] if len(self.guides) == 2 else None
        return (
            640 + 8 * (3 * self.has_repeats + len(self.guides)) + min((self.step >> 11).bit_length(), 7),
            *(688 + 12 * k + activity for k, activity in enumerate(activities)),
            736 + mode_class(A.log_size, A.energy),
            777 + mode_class(T.log_size, T.energy),
            818 + (mode_class(ahead.log_size, ahead.energy) if ahead else 0),
            859 + (mode_class(mode & 7, mode >> 5) if mode else 0),
            900 + 4 * min(A.kind, 3) + min(T.kind, 3),
            916 + 9 * ((node.border.mean + 8192) >> 12) + 9 * (trace + 2 * node.xy) // (2 * trace),
        )

    def shared_contexts(self, node):
        x, y, L, xx, xy, yy = node.x, node.y, node.L, node.xx, node.xy, node.yy
        m, A, T = self.neighbours(node)
        roughness = ((((xx + yy) << 12) // (self.step * self.step)) >> 1).bit_length()
        contrast = (((node.border.mu << (7 + L)) // self.step) >> 2).bit_length()
        small, big = sorted((abs(xx - yy), 2 * abs(xy)))
        coherence = min(((16 * big + 6 * small) // (xx + yy + 1)) >> 1, 7)
        luma_context = 202
        if self.luma_mode_info is not None:
            mode = self.luma_mode_info[x + m, y + m]
            luma_context = 203 + 4 * (clamp((mode & 7) - L, -3, 2) + 3) + min(mode >> 5, 3)
        return (
            12 * (L - 1) + min(roughness, 11),
            72 + 5 * (clamp(A.log_size - L, -2, 2) + 2) + clamp(T.log_size - L, -2, 2) + 2,
            97 + 3 * (A.kind if A.kind < 3 else 1) + (T.kind if T.kind < 3 else 1),
            106 + 8 * (L - 1) + min(A.energy + T.energy, 7),
            154 + 8 * min(contrast, 5) + coherence,
            luma_context,
            227 + 4 * (L - 1) + 2 * ((y >> L) & 1) + ((x >> L) & 1),
        )

    def decode_section(self, node):
        x, y, L, decide = node.x, node.y, node.L, self.model.decide
        candidates = candidate_offsets(node, self.offsets) if self.has_repeats else []
        c1, direction, offset = 493, None, candidates[0] if candidates else (0, 0)
        if self.guides and decide(60):
            guide, factor_offset = self.read_guide()
            kind, group, mapping = (
                GUIDED,
                NEARBY,
                Guided(node, self.guides[guide][0], factor_offset, self.step),
            )
            c1, stage = 495 + guide, 956 + 2 * guide + min(abs(factor_offset), 1)
        elif self.has_repeats and 2 <= L <= 5 and x + y > 0 and decide(59):
            offset = read_offset(self.trees, candidates)
            kind, group, mapping, c1, stage = REPEAT, NEARBY, Repeat(node, *offset), 497, 955
            self.counts[self.method, "offset", "known" if offset in candidates else mapping.s] += 1
        elif L == 6 or x + y == 0 or x + 1 >= self.W or y + 1 >= self.H or not decide(1):
            kind, group, mapping, stage = PLAIN, PLAIN, Plain(node), 953
        elif L > 1 and not decide(2):
            rank = self.model.number(9, 4)
            kind, group, mapping, c1, stage = NEARBY, NEARBY, Nearby(node, rank), 459 + rank, 954
        else:
            direction, delta = self.read_direction(node)
            stage = 960 + 3 * (direction >> 2) + min(abs(delta), 2)
            kind, group, mapping = EDGE, 3 if abs(direction % 32 - 16) > 5 else EDGE, Edge(node, direction)
        self.model.stage = stage
        uses_dst, terms, states = self.read_terms(node, group, c1)
        amounts = {at: clamp(self.amount(term, states[at]), -(2**25), 2**25) for at, term in terms.items()}
        e = sum(map(abs, terms.values()))
        section = Section(L, kind, e if e < 3 else min(e.bit_length() + 1, 7), direction)
        for (u, v), sample in paint(node, mapping, self.method, self.version, uses_dst, amounts).items():
            if u < self.W and v < self.H:
                self.P[u, v], self.section_at[u, v], self.offsets[u, v] = sample, section, offset
                self.mode_info[u, v] = L + 8 * (u < x + 2) + 16 * (v < y + 2) + 32 * section.energy
        self.counts[self.method, KINDS[kind], L] += 1
        self.counts[self.method, KINDS[kind], "transposed", mapping.f] += 1
        self.counts[self.method, "uses_dst" if uses_dst else "terms", L] += bool(terms)
        self.counts[self.method, "amount clamped"] += any(abs(each) == 2**25 for each in amounts.values())

    def amount(self, term, state):
        if not self.dependent:
            return term * self.step
        return (2 * term - (state >> 1) * clamp(term, -1, 1)) * ((9 * self.step) >> 4)

    def read_guide(self):
        guide, size = self.model.decide(61) if len(self.guides) == 2 else 0, 0
        while size < 2 and self.model.decide(62 + size, 495 + guide):
            size += 1
        if size == 2:
            size += self.model.number(9, 4, 495 + guide, 498)
        return guide, -size if size > 0 and self.coder.raw(1) else size

    def read_direction(self, node):
        stride = max(16 >> node.L, 1)
        predicted = predicted_direction(node, stride)

        def delta_class(section):
            if section.direction is None:
                return 0
            t = ((section.direction - predicted + 32 + stride // 2) % 64 - 32) // stride
            return (1, 2, 2, 2, 3, 4, 5, 6, 7, 8, 8, 8, 9)[clamp(t, -6, 6) + 6]

        _, A, T = self.neighbours(node)
        self.model.stage = 1008 + 10 * delta_class(A) + delta_class(T)
        delta = self.model.number(17, 5, 459 + predicted // 2)
        if delta > 0 and self.model.decide(3, 459 + predicted // 2, 387 + min(delta, 11)):
            delta = -delta
        return (predicted + stride * delta) % 64, delta

    def read_terms(self, node, group, c1):
        """`uses_dst`, and by (u, v) each term up to the last, and its state. `group` is `class`."""
        model, L = self.model, node.L
        g = 2 if self.method == "fractal" else min(node.n, 32)
        c0 = 251 + 6 * group + L - 1
        if not model.decide(5, c0, c1):
            return 0, {}, {}
        count = min(1 + model.number(27, (g * g).bit_length() - 1, c0, c1), g * g)
        c = 387 + 12 * (L - 1) + (count - 1 if count < 5 else min(count.bit_length() + 1, 11))
        uses_dst = model.decide(4, c0, c1, c) if self.method == "hybrid" else 0
        order, terms, states, state = term_order(g)[:count], Counter(), {}, 0
        for u, v in reversed(order):
            last = (u, v) == order[-1]
            e = sum(abs(terms[u + du, v + dv]) for du, dv in AROUND_TERM)
            e = 15 if last else e if e < 10 else min(e.bit_length() + 6, 14)
            first, states[u, v] = 355 if state < 2 else 499 + 32 * (state - 2), state
            model.symbol = (symbol_context(terms, u, v),) if self.dependent else ()
            terms[u, v] = self.read_term(last, (275 + 20 * group + zone(u, v), first + 16 * uses_dst + e, c))
            if self.dependent:
                state = NEXT_STATE[state][terms[u, v] % 2]
                self.counts["quantiser state", state] += 1
        model.symbol = ()
        return uses_dst, {at: terms[at] for at in order}, states

    def read_term(self, last, contexts):
        size = 1 if last else 0
        while size < 3 and self.model.decide(6 + size, *contexts):
            size += 1
        if size == 3:
            size += self.model.number(47, 6, *contexts)
        if size == 129:
            self.counts[self.method, "escape"] += 1
            size += self.coder.raw(20)
        return -size if size > 0 and self.coder.raw(1) else size
