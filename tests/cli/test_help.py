"""The help of `encode`, and -v."""

import re
import shlex

from PIL import Image

from rbfis_codec.cli.encode import command
from tests.samples import colour


def test_each_option_stands_once_under_a_heading(rbfis):
    text = rbfis("encode", "--help").out
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)
    flags = [next(flag for flag in it.opts if flag.startswith("--")) for it in command.params[1:]]
    assert sorted(listed) == sorted([*flags, "--help"])
    headings = re.findall(r"^(\w[\w ,]+):$", text, re.MULTILINE)
    assert (headings[0], *headings[-2:]) == ("Everyday options", "Method paper", "Examples")


def test_the_examples_are_valid_command_lines(rbfis):
    examples = re.findall(r"^  rbfis encode (.*)", rbfis("encode", "--help").out, re.MULTILINE)
    parsed = [command.make_context("encode", shlex.split(example)).params for example in examples]
    assert [it["inputs"] for it in parsed] == [("photo.jpg",), ("scans/",), ("dem.tif",)]


def test_reasons_are_printed_only_when_asked_for(rbfis, tmp_path):
    Image.fromarray(colour()).save(tmp_path / "a.png")
    assert rbfis("encode", "a.png").err == ""
    assert "rbfis: a.png: tuned for the eye" in rbfis("encode", "a.png", "-v", "--force").err
