"""docs/format/residual.md, "The match model"."""

CONFIDENCE_CONTEXTS = [None, 0, 1, 2, 2, 2, 2, 3]


def mix(state, *values):
    for value in values:
        product = (state + value + 1) * 0x2F0B4C47
        state = (product ^ (product >> 29)) % 2**31
    return state


class MatchModel:
    def __init__(self, coder, slots, counts):
        self.coder, self.slots, self.counts = coder, slots, counts
        self.tables, self.hashes = [{}, {}, {}], []

    def entry(self, t):
        """Its level and its confidence, or None and 0 unless it is a hit."""
        level, check, confidence = self.tables[t].get(self.hashes[t] >> 15, (None, None, 0))
        return (level, confidence) if check == self.hashes[t] % 2**15 else (None, 0)

    def match(self, key, near):
        self.hashes = [mix(0, key, *near), mix(0, key, *near[:4]), mix(0, key)]
        candidates = [self.entry(t) for t in range(3)] + [(level, 1) for level in near]
        levels = [level for level, _ in candidates]
        edges, rejections = 2 * (near[2] == near[0]) + (near[2] == near[1]), 0
        for c, (level, confidence) in enumerate(candidates):
            if level is not None and level not in levels[:c]:
                leading = sum(2**b for b in range(5) if levels[b] == level)
                others = min(levels[5:].count(level), 3)
                context = rejections, CONFIDENCE_CONTEXTS[confidence], edges, leading, others
                if self.coder.flag(self.slots[context]):
                    self.counts["residual", "match", c] += 1
                    return level
                rejections = min(rejections + 1, 2)
        return None

    def index(self, top):
        node = 1
        for place in range(7, -1, -1):
            node = 2 * node + (self.coder.flag(self.slots["indices", node]) if top >> place else 0)
        self.counts["residual", "index"] += 1
        return min(node - 256, top)

    def update(self, level):
        for t, hashed in enumerate(self.hashes):
            known, confidence = self.entry(t)
            if known == level:
                confidence = min(confidence + 1, 7)
            else:
                known, confidence = (known, confidence >> 1) if confidence > 1 else (level, 1)
            self.tables[t][hashed >> 15] = known, hashed % 2**15, confidence
