"""What files and chunks share of arrays: rounding, holes, zeros, ranks, tables and the envelope."""
