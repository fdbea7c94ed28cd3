"""The commands that messages suggest. The package is on no index, so pip finds it only in a clone."""

UPGRADE = "to upgrade, run `git pull` and then `pip install .` in a clone of rbfis-codec"


def command(extra: str | None = None) -> str:
    """What installs the package, with one of the extras of pyproject.toml if it is named."""
    requirement = f'".[{extra}]"' if extra else "."
    return f"pip install {requirement} in a clone of rbfis-codec"
