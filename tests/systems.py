"""Marks for tests that need what Windows lacks, or what Wine only pretends to do."""

import os

import pytest

needs_symlinks = pytest.mark.skipif(os.name == "nt", reason="Windows makes them only with a privilege")
needs_any_name = pytest.mark.skipif(os.name == "nt", reason="Windows allows no control code in a name")
