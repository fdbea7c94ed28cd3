"""Choosing the step, and the residual, that meet a quality, a size, a PSNR or an error bound.

Start at `planner.py`, which makes every choice between the ways of coding a picture.
"""
