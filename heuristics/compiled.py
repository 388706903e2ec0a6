"""Decorators for numba code: cached on disk where that is possible, and compiled anyway where not."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize

from heuristics.ingredients import ingredients

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_NEWEST_CHECKED_NUMBA = (0, 68)
"""Later versions load the normal way until ``_load_without_the_compiler`` is tested with them."""


def compiled(function: Function) -> Function:
    """Compile ``function`` at its first call. It releases the GIL, and division by zero is not checked."""
    return cast(Function, _cached(function, _OPTIONS))


def kernel(function: Function) -> Function:
    """Compile a hot loop like ``compiled``, but without reference counting. It must not allocate."""
    return cast(Function, _cached(function, _OPTIONS | {"_nrt": False}))


def inlined(function: Function) -> Function:
    """Compile a helper of a ``kernel`` into its callers. It must not allocate, and Python cannot call it."""
    options = _OPTIONS | {"_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(function))


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile with a checked disk cache, or without a cache where that is not possible."""
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # numba found no writable cache folder, as with a read-only install and no home directory.
        return numba.njit(**options)(function)
    try:
        _make_cache_safe(dispatcher._cache, function)
    except AttributeError:
        # This numba keeps its cache in another way, and an unchecked one is worse than none.
        return numba.njit(**options)(function)
    return dispatcher


def _make_cache_safe(cache: Any, function: Callable[..., Any]) -> None:
    """Treat any failure of the cache as a miss, after which numba compiles the function again."""
    files = cache._cache_file = _CheckedFiles(cache._cache_file, function)
    load, save = cache.load_overload, cache.save_overload
    if function.__module__.startswith("heuristics.") and numba.version_info[:2] <= _NEWEST_CHECKED_NUMBA:
        load = partial(_load_without_the_compiler, cache._load_overload)

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            return load(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                files.flush()
            return None

    def save_overload(signature: Any, compiled_code: Any) -> None:
        with contextlib.suppress(Exception):
            save(signature, compiled_code)

    cache.load_overload, cache.save_overload = load_overload, save_overload


class _CheckedFiles:
    """numba's cache files, with a checksum over each entry's machine code and everything compiled into it.

    numba itself notices only edits to the defining file, and would run damaged machine code.
    """

    def __init__(self, files: Any, function: Callable[..., Any]) -> None:
        self._load, self._save, self.flush = files.load, files.save, files.flush
        self._function = function

    def load(self, key: Any) -> Any:
        checksum, content = self._load(key) or (None, b"")
        return pickle.loads(content) if checksum == self._checksum(key, content) else None

    def save(self, key: Any, entry: Any) -> None:
        content = serialize.dumps(entry)
        self._save(key, (self._checksum(key, content), content))

    def _checksum(self, key: Any, content: bytes) -> bytes:
        origin = (
            repr(key),
            numba.__version__,
            sorted(_OPTIONS.items()),
            ingredients(self._function, signature=key[0]),
        )
        return hashlib.sha256(repr(origin).encode() + content).digest()


def _load_without_the_compiler(load: Callable[[Any, Any], Any], signature: Any, context: Any) -> Any:
    """Load cached code without importing all of numba and SciPy's BLAS, which would delay a run's start.

    Cached code needs only numba's memory manager, as long as it hashes no strings and calls no BLAS.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return load(signature, context)
