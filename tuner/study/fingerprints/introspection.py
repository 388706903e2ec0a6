"""Questions about live Python objects: whose they are, and which of their state matters."""

import functools
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from tuner.execution.importing import is_users_file
from tuner.study.fingerprints import python_code


def imported_inside(code: CodeType) -> list[Path]:
    """The user's modules that a function imports when it runs, which may not have happened yet."""
    folders = [Path(folder).absolute() for folder in sys.path]
    endings = ["", *(f".{name}" for name in python_code.names_in(code))]
    names = [module + ending for module in python_code.imports(code) for ending in endings]
    files = (file for folder in folders for name in names for file in python_code.module_files(name, folder))
    return [file for file in files if is_users_file(str(file))]


def without_caches(piece: Any, kind: type) -> Any:
    """A piece of what would be pickled of an object."""
    if isinstance(piece, Iterator):
        return list(piece)
    if type(piece) is not dict:
        return piece

    def is_cache(name: Any) -> bool:
        return str(name).startswith("__") or isinstance(
            getattr(kind, str(name), None), functools.cached_property
        )

    return {name: value for name, value in piece.items() if not is_cache(name)}


def is_plain_attribute(value: Any, name: str) -> bool:
    computed = hasattr(getattr(type(value), name, None), "__get__")
    return not (computed or isinstance(value, type)) and name in getattr(value, "__dict__", ())


def is_users(module: ModuleType) -> bool:
    """A package without an ``__init__.py`` has only a folder."""
    place = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
    return isinstance(place, str) and is_users_file(place)


def is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or module.__name__ == "__main__" or is_users(module)
