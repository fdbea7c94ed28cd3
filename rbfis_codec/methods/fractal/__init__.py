"""Methods `fractal` and `hybrid`: one closed-loop coder, with four terms to a section or with many."""
