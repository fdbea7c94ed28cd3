"""A slow decoder of format versions 1 and 2 in plain Python, written from docs/format/ to show it is enough.

It shares no code with the package, and reads only the trained tables from it. Names follow the pages.

| page | modules |
|---|---|
| container.md | container (fields and chunks), picture (tiles and planes) |
| pages.md, preview.md | picture |
| samples.md | samples |
| residual.md | residual, match_model |
| coder.md | coder |
| fractal.md | fractal, border |
| context-model.md | model, and fractal (the choice of contexts) |
| reconstruction.md | painting, domains, copies |
| post-filter.md | post_filter |
| paper.md | paper |
| grain.md | grain |

`forge` is no part of the decoder: it makes up files to try it on.
"""

from .common import Invalid
from .picture import Picture, decode

__all__ = ["Invalid", "Picture", "decode"]
