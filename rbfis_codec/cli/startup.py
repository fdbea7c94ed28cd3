"""Loading Numba quickly, which is most of a short run."""

import contextlib
import importlib
import sys

_BLAS = "scipy.linalg.cython_blas"


def load_numba() -> None:
    """Numba imports SciPy's linear algebra just to see whether it is there, and no kernel uses it."""
    if _BLAS in sys.modules:
        return
    sys.modules[_BLAS] = None  # type: ignore[assignment]
    try:
        with contextlib.suppress(ImportError):
            importlib.import_module("numba.np.arraymath")
    finally:
        del sys.modules[_BLAS]
