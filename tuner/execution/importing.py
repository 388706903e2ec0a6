"""Convert between a user's Python object and a reference to it, such as ``model.py:cost``."""

import hashlib
import importlib
import importlib.util
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from tuner.core import installation, paths
from tuner.core.errors import InputError, suggestion


def load_object(reference: str, base: Path) -> Any:
    """Import and return the object ``module:name`` or ``file.py:name``.

    Relative files, and modules that are not installed, are looked for in the folder ``base``.

    Raises:
        InputError: The reference is malformed, the import fails, or the module has no such name.
    """
    location, _, name = (part.strip() for part in reference.rpartition(":"))
    if not location or not name:
        raise InputError(f"{reference!r} names no Python object. Write 'file.py:name' or 'module:name'.")
    try:
        if location in installation.PACKAGES and paths.is_file(base / f"{location}.py"):
            location += ".py"
        if location.endswith(".py"):
            found: Any = _import_file(paths.absolute(location, base).resolve())
        else:
            _add_to_search_path(base.resolve())
            found = importlib.import_module(location)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot import {location}: {type(error).__name__}: {error}") from error
    for part in name.split("."):
        if not hasattr(found, part):
            public = [known for known in dir(found) if not known.startswith("_")]
            raise InputError(
                f"{location} has no {part!r}. {suggestion(part, public) if public else ''}".strip()
            )
        found = getattr(found, part)
    return found


def reference_of(obj: object) -> str | None:
    """Return the reference by which ``load_object`` finds ``obj`` in another process, or None.

    There is none for a lambda, a local function, or anything defined in a notebook or in the running script,
    since importing that script would run it again.
    """
    module = sys.modules.get(getattr(obj, "__module__", ""))
    name = getattr(obj, "__qualname__", "")
    if module is None or module.__name__ == "__main__" or not getattr(module, "__file__", None):
        return None
    found: object = module
    for part in name.split("."):
        found = getattr(found, part, None)
    if found is not obj:
        return None
    if is_users_module(module) and not module.__package__:
        return f"{Path(str(module.__file__)).resolve()}:{name}"
    return f"{module.__name__}:{name}"


def is_users_module(module: ModuleType) -> bool:
    """Tell whether a module is Python source that is not installed, so that other machines may lack it."""
    file = getattr(module, "__dict__", {}).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and is_users_file(file)


def is_users_file(file: str) -> bool:
    """Tell whether a file lies outside the standard library, the installed packages and dckp-tuner."""
    return not file.startswith(_library_folders())


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    own = [installation.FOLDER / name for name in installation.PACKAGES]
    return tuple(f"{folder}/" for folder in [*folders, *own])


def _add_to_search_path(folder: Path) -> None:
    # Workers inherit the search path. Appending, not prepending, hides no module that is installed.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    installation.refuse_hidden_imports(path)
    _add_to_search_path(path.parent)
    if _is_importable_by_name(path):
        return importlib.import_module(path.stem)
    # Workers cannot import this file by its name, so its code is pickled with the target instead.
    name = f"_target_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec and spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
        cloudpickle.register_pickle_by_value(module)
    return sys.modules[name]


def _is_importable_by_name(path: Path) -> bool:
    if not path.stem.isidentifier() or path.stem == "__main__":
        return False
    spec = importlib.util.find_spec(path.stem)
    return spec is not None and spec.origin is not None and Path(spec.origin).resolve() == path
