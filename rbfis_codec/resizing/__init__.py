"""A picture at another size: filtered down, or enlarged with detail from its maps."""
