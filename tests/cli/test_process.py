"""What only a process of its own can show: imports, pipes, terminals and signals."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.kernels import builds, processor
from tests.pictures.files import tiff_of_pages

RBFIS = [sys.executable, "-m", "rbfis_codec"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")


def run(*arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([*RBFIS, *arguments], **streams)


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", {"numpy", "numba", "PIL", "rich"}),
        ("info a.rfi", {"numba", "PIL", "rich"}),
        ("decode a.rfi", {"llvmlite", "rbfis_codec.kernels.compiler", "rbfis_codec.kernels.first_use"}),
        (
            "decode a.rfi",
            {"matplotlib", "skimage", "rich", "scipy", "numba", "rbfis_codec.methods.fractal.search"},
        ),
    ],
)
def test_a_command_loads_only_what_it_needs(coded, line, unwanted):
    Path("a.rfi").write_bytes(coded)
    script = "import sys; from rbfis_codec.cli.group import run; assert run() == 0; print(*sys.modules)"
    ended = subprocess.run([sys.executable, "-c", script, *line.split()], capture_output=True, check=True)
    loaded = set(ended.stdout.decode().splitlines()[-1].split())
    assert "click" in loaded and not loaded & unwanted


def test_pipes_carry_nothing_but_the_files(photo, coded):
    encoded = run("encode", "-", "-q", "50", input=Path("photo.png").read_bytes())
    assert encoded.stdout == coded and encoded.stderr.startswith(b"standard output: ")
    decoded = run("decode", "-", "--format", "pgm", input=coded)
    assert decoded.stdout.startswith(b"P5")
    assert np.array_equal(Image.open(io.BytesIO(decoded.stdout)), rc.decode(coded))


def test_a_redirected_input_is_an_input_too(photo):
    with Path("photo.png").open("rb") as file:
        ended = run("encode", "-", "-o", "photo.png", stdin=file)
    assert ended.returncode == 1 and b"is an input" in ended.stderr
    assert np.array_equal(Image.open("photo.png"), photo)


@pytest.mark.parametrize("line", ["info a.rfi", "decode a.rfi -o -"])
def test_a_reader_that_has_left_causes_no_message(coded, line):
    Path("a.rfi").write_bytes(coded)
    reading, writing = os.pipe()
    os.close(reading)
    ended = run(*line.split(), stdout=writing)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (1, b"")


def test_the_version_names_the_formats_and_the_kernels():
    assert run("--version").stdout.decode().splitlines() == [
        f"rbfis {rc.__version__}",
        "format: reads versions 1 and 2, writes version 2",
        f"kernels: {processor.chosen_build().name} for {builds.host().name}",
    ]


@posix
@pytest.mark.parametrize("line", ["encode pages.tif -o a.rfi --max-error 0", "decode pages.rfi -o a.tif"])
def test_a_failed_write_to_the_temporary_folder_names_it(folder, photo, line):
    Path("pages.tif").write_bytes(tiff_of_pages(photo, photo))
    rc.encode_file("pages.tif", "pages.rfi")
    (scratch := folder / "scratch").mkdir()
    script = """
import resource
from rbfis_codec.api.pages import output
from rbfis_codec.cli import main
output._IN_MEMORY = 100
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
main()
"""
    command = [sys.executable, "-B", "-c", script, *line.split()]
    ended = subprocess.run(command, env=os.environ | {"TMPDIR": str(scratch)}, capture_output=True, text=True)
    (refusal,) = ended.stderr.splitlines()
    assert ended.returncode == 1 and f"{scratch}: File too large" in refusal and not list(Path().glob("a.*"))


@posix
def test_a_file_is_not_poured_onto_a_terminal():
    screen, terminal = os.openpty()
    ended = run("encode", "photo.png", "-o", "-", stdout=terminal)
    os.close(terminal), os.close(screen)
    assert ended.returncode == 1 and b"standard output is a terminal" in ended.stderr


@posix
def test_ctrl_c_during_the_first_compile_leaves_a_clean_terminal(folder, tmp_path_factory):
    Path("photo.png").rename("[red]a.png")
    cache = tmp_path_factory.mktemp("kernels")
    screen, terminal = os.openpty()
    process = subprocess.Popen(
        [*RBFIS, "encode", "[red]a.png"],
        stderr=terminal,
        # No library is built with bounds checks, so asking for them sets off a compile.
        env=os.environ
        | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_BOUNDSCHECK": "1", "TERM": "xterm", "NO_COLOR": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    os.close(terminal)
    shown = b""
    while b"compiling" not in shown or b"encoding [red]a.png" not in shown:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    while b"rbfis: interrupted" not in shown:
        shown += os.read(screen, 4096)
    assert process.wait() == -signal.SIGINT
    os.close(screen)
    hide_cursor, show_cursor = b"\x1b[?25l", b"\x1b[?25h"
    assert shown.rindex(show_cursor) > shown.rindex(hide_cursor) and b"Traceback" not in shown
    assert [path.name for path in folder.iterdir()] == ["[red]a.png"]
