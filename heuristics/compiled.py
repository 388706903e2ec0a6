"""Decorators for numba code: cached on disk where that is possible, and compiled anyway where not."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_NEWEST_CHECKED_NUMBA = (0, 68)
"""Later versions load the slow way, until ``_load_without_the_compiler`` has been tried with them."""


def compiled(function: Function) -> Function:
    """Compile ``function`` at its first call. It releases the GIL, and division by zero is not checked."""
    return cast(Function, _cached(function, _OPTIONS))


def kernel(function: Function) -> Function:
    """Like ``compiled``, for a hot loop. It may not allocate, which spares it all reference counting."""
    return cast(Function, _cached(function, _OPTIONS | {"_nrt": False}))


def inlined(function: Function) -> Function:
    """A step of a ``kernel``, compiled into its caller. It may not allocate, and Python cannot call it."""
    options = _OPTIONS | {"_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(function))


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # numba found no writable cache folder, as with a read-only install and no home directory.
        return numba.njit(**options)(function)
    # numba watches only the defining file, so an upgrade could leave old callees in a cached caller.
    with contextlib.suppress(AttributeError, OSError):
        index = dispatcher._cache._cache_file
        sources = b"".join(Path(file).read_bytes() for file in sorted(_source_files(function, set())))
        index._source_stamp = (index._source_stamp, hashlib.sha256(sources).digest())
        if function.__module__.startswith("heuristics.") and numba.version_info[:2] <= _NEWEST_CHECKED_NUMBA:
            _load_without_the_compiler(dispatcher._cache)
    return dispatcher


def _load_without_the_compiler(cache: Any) -> None:
    """Spare the start of a run the import of numba's whole library, SciPy's BLAS among it.

    Cached code needs only numba's memory manager, as long as it hashes no strings and calls no BLAS.
    """
    from numba.core.runtime import rtsys

    load, guard = cache._load_overload, cache._guard_against_spurious_io_errors

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with guard():
            return load(signature, context)

    cache.load_overload = load_overload


def _source_files(function: Any, found: set[str]) -> set[str]:
    """The file of ``function``, and those of all numba code within its reach."""
    if function.__code__.co_filename not in found:
        found.add(function.__code__.co_filename)
        for value in list(function.__globals__.values()):
            if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
                _source_files(value.__wrapped__, found)
    return found
