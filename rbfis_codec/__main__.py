"""`python -m rbfis_codec` is the `rbfis` command."""

from rbfis_codec.cli import main

if __name__ == "__main__":
    main()
