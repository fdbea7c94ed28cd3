import shutil
import subprocess
from pathlib import Path

import pytest

import rbfis_codec as rc
from bench import release
from rbfis_codec.kernels import processor
from tests.bench.test_bench import ROOT, tables_in
from tests.samples import colour


def test_both_checkouts_are_timed():
    [rows] = tables_in(release._times({"small": colour()}, processor.runnable_builds()[-1].name, ROOT, 1))
    assert [row[0] for row in rows[2:]] == ["small", "geometric mean"]
    assert rows[2][3] == rows[3][3] and rows[2][1].endswith(" ms")


@pytest.mark.skipif(shutil.which("git") is None, reason="needs git")
def test_a_revision_is_unpacked(tmp_path, monkeypatch):
    (tmp_path / "rbfis_codec").mkdir()
    (tmp_path / "rbfis_codec" / "__init__.py").write_text("committed")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], ["commit", "-m", "Start"]):
        subprocess.run([*git, *command], cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setattr(release, "_ROOT", tmp_path)
    assert (release.checkout_of("HEAD") / "rbfis_codec" / "__init__.py").read_text() == "committed"
    assert release.checkout_of(str(ROOT)) == Path(ROOT)
    with pytest.raises(rc.RbfisError, match="a revision"):
        release.checkout_of("no-such-revision")
