from tests.cli.conftest import rbfis  # noqa: F401  (the command, as a fixture)
