"""From kernels to libraries. This needs Numba, and a process that runs built kernels never imports it."""
