"""Grain: a random fractal surface that stands in for the fine texture which coding removed.

`grid` holds how much of it each part of the picture gets, `surface` draws it, `mixing` adds it to samples,
and `painter` does so at any scale. docs/format/grain.md is the specification.
"""
