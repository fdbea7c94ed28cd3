"""The step of building a wheel that compiles the kernels. Hatchling loads it by its path.

The wheel is for this machine's platform, or for the one that RBFIS_PLATFORM names.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            self._build("--builds", "native", "wasm")
            return

        sys.path.insert(0, self.root)
        from rbfis_codec.kernels import builds, libraries

        name = os.environ.get("RBFIS_PLATFORM")
        self._build(*(["--platforms", name] if name else []))
        platform = builds.PLATFORMS[name] if name else builds.host()
        index = Path(self._scratch.name, libraries.INDEX.name)
        index.write_text(libraries.index_text())
        for path in (index, *libraries.wheel_files(platform)):
            build_data["force_include"][str(path)] = f"rbfis_codec/kernels/built/{path.name}"
        # The libraries use nothing of Python's, so the wheel is for one platform but for any interpreter.
        tag = platform.wheel_tag if name else _host_tag(platform.wheel_tag)
        build_data.update(pure_python=False, tag=f"py3-none-{tag}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _build(self, *arguments: str) -> None:
        command = [sys.executable, "-m", "rbfis_codec.kernels.build", *arguments]
        subprocess.run(command, cwd=self.root, check=True)


def _host_tag(usual: str) -> str:
    """A tag that this interpreter accepts. The usual one is not on a Linux without glibc, for example."""
    accepted = list(platform_tags())
    return usual if usual in accepted else accepted[0]
