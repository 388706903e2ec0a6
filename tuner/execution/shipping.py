"""Pickle targets and instances for the workers, and unpickle them there.

Workers do not import the user's script or notebook: cloudpickle copies its functions and classes by value.
The standard ``pickle``, which process pools use, finds them by name instead. So a worker also puts each copy
under its original name, and passes the names on to the processes that the target starts.
"""

import functools
import importlib
import io
import multiprocessing
import pickle
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import cloudpickle

from tuner.core.errors import InputError
from tuner.execution.importing import is_users_module

_MAX_SPARE_CLASS_BYTES = 1 << 20
_CACHED_FUNCTION = type(functools.cache(abs))

_named: set[tuple[str, str]] = set()
"""In a worker: the (module, name) of each copied definition that has been put under its name."""


@dataclass(frozen=True)
class PackedTarget:
    """A pickled target, with what it needs of the program that defined it."""

    data: bytes
    search_path: tuple[str, ...]
    start_method: str | None
    """The start method of ``multiprocessing``, if the program has chosen one."""
    script_classes: dict[str, bytes]
    """The script's classes, pickled by name. A file that the target unpickles may need any of them."""

    def unpack(self) -> Any:
        """Make this process resemble the program that defined the target, and return the target."""
        # On a cluster with a shared file system, this finds the user's modules that could not be pickled.
        sys.path.extend(folder for folder in self.search_path if folder not in sys.path)
        script = sys.modules["__main__"] = ModuleType("__main__")
        vars(script)["__getattr__"] = self._script_class
        target = unpickled(self.data)
        if _named or self.script_classes:
            # multiprocessing pickles this dictionary for each process that it spawns, ahead of the work.
            vars(multiprocessing.current_process())["_config"]["dckp_tuner"] = _UnpackedOnArrival(self)
        return target

    def _script_class(self, name: str) -> type:
        if name not in self.script_classes:
            raise AttributeError(f"the script's {name!r} was not sent to the worker")
        return unpickled(self.script_classes[name])


@dataclass(frozen=True)
class _UnpackedOnArrival:
    """Unpickling this object unpacks the target, which replaces a spawned process's import of the script."""

    target: PackedTarget

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack_on_arrival, (self.target,)


def _unpack_on_arrival(target: PackedTarget) -> _UnpackedOnArrival:
    target.unpack()
    return _UnpackedOnArrival(target)


def pack_target(target: object, *, remote: bool) -> PackedTarget:
    """Pickle a target for the workers. Raises InputError if that is impossible."""
    classes = {}
    for name, value in list(vars(sys.modules["__main__"]).items()):
        if isinstance(value, type) and value.__module__ == "__main__":
            with suppress(InputError):  # the target may well not need this class
                if len(data := pickled(value, name, remote=remote)) <= _MAX_SPARE_CLASS_BYTES:
                    classes[name] = data
    start_method: str | None = multiprocessing.get_start_method(allow_none=True)
    if start_method not in multiprocessing.get_all_start_methods():  # loky's, inside a joblib worker
        start_method = None
    return PackedTarget(pickled(target, "The target", remote=remote), tuple(sys.path), start_method, classes)


def pickled(obj: object, what: str, *, remote: bool = False) -> bytes:
    """Pickle ``obj``, including any code from a script or notebook. Workers import all other modules.

    A ``remote`` worker may not see the user's files, so the code of the user's modules is included too, if
    it can be pickled.

    Raises:
        InputError: The object cannot be pickled. The message calls it ``what``.
    """
    if remote:
        with suppress(Exception):
            return _dumps_with_users_modules(obj)
    try:
        return _dumps(obj)
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to the workers: {error}. Create open files, locks and library handles "
            "inside the function, or move the function to a module of its own."
        ) from error


def unpickled(data: bytes) -> Any:
    """Load what ``pickled`` returned, and put the functions and classes copied with it under their names."""
    obj, definitions = pickle.loads(data)
    for (module, name), definition in definitions.items():
        if (module, name) not in _named:  # the first copy is the one that the target refers to
            _named.add((module, name))
            setattr(_module_or_stand_in(module), name, definition)
    return obj


def _module_or_stand_in(name: str) -> ModuleType:
    """Import a module, or create an empty one of that name if this machine cannot import it."""
    with suppress(Exception, SystemExit):
        return importlib.import_module(name)
    if package := name.rpartition(".")[0]:
        _module_or_stand_in(package)
    return sys.modules.setdefault(name, ModuleType(name))


class _ListingPickler(cloudpickle.Pickler):
    """Lists the top-level functions and classes that it copies by value, by (module, name)."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.definitions: dict[tuple[str, str], Any] = {}

    def reducer_override(self, obj: Any) -> Any:
        reduced = super().reducer_override(obj)
        # A function under functools.cache would be pickled by name, even where its code must be copied.
        if isinstance(obj, _CACHED_FUNCTION) and _is_copied(obj.__module__):
            reduced = _with_cache, (obj.__wrapped__, obj.cache_parameters())
        if reduced is not NotImplemented:
            module, name = obj.__module__, getattr(obj, "__qualname__", "")
            if getattr(sys.modules.get(module), name, None) is obj:
                self.definitions[module, name] = obj
        return reduced


def _is_copied(module: str) -> bool:
    return module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()


def _with_cache(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _dumps(obj: object) -> bytes:
    pickler = _ListingPickler(file := io.BytesIO())
    pickler.dump((obj, pickler.definitions))  # the definitions are complete by the time they are reached
    return file.getvalue()


def _dumps_with_users_modules(obj: object) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if is_users_module(module) and module.__name__ == name and name not in registered
        # Libraries of another environment, which a .pth file or PYTHONPATH adds, are not the user's code.
        if not re.search("/(site|dist)-packages/", str(module.__file__))
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return _dumps(obj)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
