"""Giving a finished file its grain.

`detail` measures what coding removed, `fitting` makes a grid of that, `choice` keeps the grid within what it
may cost, and `targets` fits it into a size.
"""
