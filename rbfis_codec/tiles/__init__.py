"""The tile pipeline: each plane of each tile through its method, the post-filter and the residual."""
