"""Fitting the trained constants of the format. Running any of these makes a new, incompatible format."""
