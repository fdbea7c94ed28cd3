"""The residual layer: a predictive coder of integer levels that leaves none off by more than half a bin.

It corrects what the maps made of a channel, and codes what has no maps: alpha, masks, classes and indices.
Start at `syntax.py`, which codes one level. docs/format/residual.md is the specification.
"""
