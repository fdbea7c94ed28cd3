"""Whole files, of one page or of many. Only a few pages are in memory at a time."""
