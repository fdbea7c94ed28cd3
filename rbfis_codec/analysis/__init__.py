"""Measuring the codec against others, and drawing what a file holds.

`comparison.compare`, `closeness.measure` and `sheet.explain` are public, as the package's own functions.
"""
