"""The decorator for numba kernels: cached on disk where that is possible, and compiled anyway where not."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile ``function`` at its first call. It releases the GIL, and division by zero is not checked."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # numba found no writable cache folder, as with a read-only install and no home directory.
        return cast(Kernel, numba.njit(**options)(function))
