"""Describe all that numba compiles into a function, callees and constants too, to validate its cache."""

import enum
import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = sys.stdlib_module_names | {"numba", "numpy", "llvmlite"}


def ingredients(function: Callable[..., Any], signature: Any) -> list[str]:
    """Return a description that changes whenever ``function`` would compile differently.

    It is the same in every process.
    """
    return [*_describe(function, (), set()), *_layouts(getattr(signature, "args", signature))]


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """Describe a value that compiled code uses. ``names`` are the attributes that this code may read."""
    if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
        value = value.__wrapped__
    match value:
        case None | int() | float() | complex() | str() | bytes() | np.generic() | np.dtype() | enum.Enum():
            yield repr(value)
        case np.ndarray():
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        case tuple() | list():
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for entry in value:
                yield from _describe(entry, names, seen)
        case FunctionType() if _is_own(value.__module__) and value not in seen:
            seen.add(value)
            yield from _function(value, seen)
        case ModuleType() | type() if (value, names) not in seen:
            seen.add((value, names))
            yield f"{value.__name__} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
            if _is_own(getattr(value, "__module__", value.__name__)):
                yield from _describe([vars(value).get(name) for name in names], names, seen)
        case _ if type(value).__module__.startswith("numba.core.types"):
            yield str(value)


def _function(function: FunctionType, seen: set[Any]) -> Iterator[str]:
    names = tuple(_names(function.__code__))
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    # The bytecode counts too, since an upgrade may have replaced the file after this process imported it.
    yield f"{function.__code__.co_code.hex()} {_file_digest(function.__code__.co_filename)}"
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    yield from _describe([used, cells, function.__defaults__, function.__code__.co_consts], names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _layouts(types: Any) -> Iterator[str]:
    """Yield the field names of the named tuples among ``types``, which a signature's text leaves out."""
    for member in types:
        if hasattr(member, "instance_class"):
            yield str(getattr(member, "fields", ""))
        yield from _layouts(getattr(member, "types", ()))


def _is_own(module: str | None) -> bool:
    """Test whether a module is this project's or the user's, and not a library's."""
    return (module or "").partition(".")[0] not in _LIBRARIES


@cache
def _file_digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()
