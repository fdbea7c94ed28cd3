"""Patterns in a command line, which only on Windows are ours to expand."""

import os
from pathlib import Path

import pytest

from rbfis_codec.cli import encode, patterns


@pytest.mark.parametrize(
    ("line", "expanded"),
    [
        ("scan?.png", "scan1.png scan2.png"),
        ("scan[1].png", "scan[1].png"),
        ("scan[2].png", "scan[2].png"),
        ("scan[1]*", "scan[1].png"),
        ("**/a.png none*.png", "deep/er/a.png none*.png"),
        ("-f scan2* --quiet scan1*", "-f scan2.png --quiet scan1.png"),
        ("-o scan1* --output scan1* -fo scan1* scan2*", "-o scan1* --output scan1* -fo scan1* scan2.png"),
        ("-oscan1* scan2* --output=scan1* scan2*", "-oscan1* scan2.png --output=scan1* scan2.png"),
        ("-o -o scan2*", "-o -o scan2.png"),
        ("?f.png", "./-f.png"),
        ("-- -f* -o scan2*", "-- ./-f.png -o scan2.png"),
        ("$HOME.png %HOME%.png ~scan.png", "$HOME.png %HOME%.png ~scan.png"),
        ("~/er/* -o ~/out/", "deep/er/a.png -o deep/out/"),
    ],
)
def test_only_inputs_with_a_wildcard_are_expanded(monkeypatch, line, expanded):
    Path("deep/er").mkdir(parents=True)
    for name in ("scan1.png", "scan2.png", "scan[1].png", "-f.png", "deep/er/a.png"):
        Path(name).touch()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, "deep")
    assert " ".join(patterns.expanded(encode.command, line.split())).replace(os.sep, "/") == expanded
