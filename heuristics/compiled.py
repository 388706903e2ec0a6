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
    try:
        _guard(dispatcher._cache, function)
    except AttributeError:
        # This numba keeps its cache in another way, and an unchecked one is worse than none.
        return numba.njit(**options)(function)
    return dispatcher


def _guard(cache: Any, function: Callable[..., Any]) -> None:
    """Make whatever goes wrong with the cache a miss, after which numba compiles afresh."""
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
    """numba's cache files, each entry sealed with a digest of its machine code and of what it was made from.

    numba itself watches only the defining file, and would run machine code that is damaged.
    """

    def __init__(self, files: Any, function: Callable[..., Any]) -> None:
        self._load, self._save, self.flush = files.load, files.save, files.flush
        self._function = function

    def load(self, key: Any) -> Any:
        seal, content = self._load(key) or (None, b"")
        return pickle.loads(content) if seal == self._seal(key, content) else None

    def save(self, key: Any, entry: Any) -> None:
        content = serialize.dumps(entry)
        self._save(key, (self._seal(key, content), content))

    def _seal(self, key: Any, content: bytes) -> bytes:
        origin = (
            repr(key),
            numba.__version__,
            sorted(_OPTIONS.items()),
            ingredients(self._function, signature=key[0]),
        )
        return hashlib.sha256(repr(origin).encode() + content).digest()


def _load_without_the_compiler(load: Callable[[Any, Any], Any], signature: Any, context: Any) -> Any:
    """Spare the start of a run the import of numba's whole library, SciPy's BLAS among it.

    Cached code needs only numba's memory manager, as long as it hashes no strings and calls no BLAS.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return load(signature, context)
