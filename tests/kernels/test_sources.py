"""An edit makes a module compile again if it could change the machine code, and not otherwise."""

import shutil
import subprocess
import sys

import pytest

from rbfis_codec.kernels import builds, libraries, sources

SCRIPT = """
import pathlib, sys
from rbfis_codec.kernels import sources

def digests():
    sources.forget()
    return {
        f"{module}:{digest.__name__}": digest(f"rbfis_codec.{module}")
        for module in ("plain", "vectors")
        for digest in (sources.ir_digest, sources.digest)
    }

for name in sys.argv[1:]:
    before = digests()
    with pathlib.Path("rbfis_codec", name).open("a") as file:
        file.write("EDITED = True\\n")
    print(*(key for key, value in digests().items() if value != before[key]))
"""
PLAIN = "plain:ir_digest plain:digest"
VECTORS = "vectors:ir_digest vectors:digest"
CHANGED_BY = {
    "plain.py": PLAIN,
    "errors.py": PLAIN,
    "kernels/lanes.py": VECTORS,
    "kernels/compiler/lane_code.py": VECTORS,
    "kernels/compiler/lane_replacements.py": "vectors:digest",
    "kernels/compiler/front_end.py": f"{PLAIN} {VECTORS}",
    "kernels/declarations.py": f"{PLAIN} {VECTORS}",
    "kernels/compiler/back_end.py": "plain:digest vectors:digest",
    "kernels/compiler/linking.py": "plain:digest vectors:digest",
    "kernels/builds.py": "",
    "kernels/checks.py": "",
    "kernels/loading.py": "",
    "atomic.py": "",
}


def test_what_a_digest_covers(tmp_path):
    package = tmp_path / "rbfis_codec"
    shutil.copytree(sources.PACKAGE, package, ignore=shutil.ignore_patterns("built", "__pycache__"))
    (package / "plain.py").write_text(
        "from rbfis_codec import errors\nfrom rbfis_codec.kernels import entry\n"
    )
    (package / "vectors.py").write_text("from rbfis_codec.kernels import entry, lanes\n")
    command = [sys.executable, "-B", "-c", SCRIPT, *CHANGED_BY]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert dict(zip(CHANGED_BY, ended.stdout.splitlines(), strict=True)) == CHANGED_BY


@pytest.mark.parametrize("change", [{"cpu": "x86-64-v2"}, {"features": ("popcnt",)}])
def test_a_library_is_named_by_its_row_of_the_table_too(change):
    platform = builds.PLATFORMS["linux-x86_64"]
    rows = platform.builds[0], platform.builds[0]._replace(**change)
    module = libraries.modules()[0]
    assert len({libraries.library_path(module, builds.BuildTarget(platform, row)) for row in rows}) == 2
