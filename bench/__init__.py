"""Benchmarks. `python -m bench FOLDER` prints every table of docs/benchmarks.md."""
