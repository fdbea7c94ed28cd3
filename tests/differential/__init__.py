"""Independent programs write files across their options, and their own readers say what is in them.

    python -m tests.differential [--only REGEX] [--seed N]

runs the whole matrix, and then edited Pillow images ("PIL"). `test_differential.py` runs a seeded part.
"""
