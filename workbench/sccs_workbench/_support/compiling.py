"""Compiling a loop. Importing this module imports numba."""

from collections.abc import Callable
from typing import Any

from numba import njit

VECTORISED = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
# Counting references to arrays would take longer than the sums. Without it, nothing can be
# allocated in a loop, so the caller lends the space.
BARE = {**VECTORISED, "_nrt": False}


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `njit`, with the machine code kept on disk wherever that can be written."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # both the installation and the home folder are read-only
            return njit(**options)(function)

    return decorate
