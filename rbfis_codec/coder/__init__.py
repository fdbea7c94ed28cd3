"""Entropy coding: a binary range coder and the models that feed it."""
