"""`python -m tests.compression` pins today's figures, and prints those that have changed."""

import json

from tests.compression.cases import CASES, FIGURES, measure

pinned = json.loads(FIGURES.read_text()) if FIGURES.exists() else {}
lines = []
for name in CASES:
    figures = measure(name)
    if figures != pinned.get(name):
        print(f"{name}: {pinned.get(name)} -> {figures}")
    lines.append(f"  {json.dumps(name)}: {json.dumps(figures)}")
FIGURES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
