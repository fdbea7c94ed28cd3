"""The files beside a picture that GDAL and ArcGIS take for part of it. They are not read."""

import os
from pathlib import Path

from rbfis_codec.pictures.ledger import left_out

_AFTER_THE_NAME = (".aux.xml", ".aux", ".msk")
_AFTER_THE_STEM = (".wld", ".prj", ".aux", ".tab", ".rpb", "_rpc.txt")
_WORLD_FILES = (".tfw", ".pgw", ".jgw")


def account_for_sidecars(path: Path) -> None:
    suffix = path.suffix.lower()
    # A world file's suffix comes from the picture's, in two ways. With an x, it has control points.
    worlds = (*_WORLD_FILES, f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w") if suffix else _WORLD_FILES
    after_the_stem = (*worlds, *(f"{world}x" for world in worlds), *_AFTER_THE_STEM)
    candidates = [(path.name, end) for end in _AFTER_THE_NAME] + [(path.stem, end) for end in after_the_stem]
    for start, end in candidates:
        names = (start + end, start + end.upper())
        found = next((name for name in names if os.path.lexists(path.with_name(name))), None)
        if found and found != path.name:
            left_out(f"the file {found} beside it")
