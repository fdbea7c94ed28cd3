"""Fitting the trained tables. They are written to a folder of your choice, never over those of the format."""
