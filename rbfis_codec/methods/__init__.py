"""The ways to choose and store maps. Each has an `encoder` and a `decoder` module: see `plane`."""
