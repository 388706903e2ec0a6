"""Fingerprints a Python callable by the source of the user's own code and by the values that it captures.

1. A function is digested by its normalised source, its defaults, and the globals and closure variables that
   it reads. Each of these variables becomes a part of the fingerprint, so that a refusal can name it.
2. Any other object is digested by its class and by the state that pickle would save.
3. Each module of the user's that turns up is digested as a whole file, with all that it imports. This covers
   what the code picks by name, as with ``getattr``. The running script is not, since it holds the budget.

Installed libraries count by name only.
"""

import ast
import ctypes
import functools
import inspect
import os
import random
import re
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from tuner.study.fingerprints import programs, python_code
from tuner.study.fingerprints.digests import PATHS, Fingerprint, digest, unused_label

MAX_TEXTS_SEARCHED = 2000
MAX_PATH_CHARACTERS = 1000

# The state of these differs from one process to the next without any edit.
_VOLATILE_TYPES = random.Random, np.random.Generator, np.random.RandomState, type(os.environ)
_TEMPORARY_NAME = re.compile(r"/tmp[a-z0-9_]{8}(?=[./]|$)")
# With these, code can reach globals or modules that it does not name.
_DYNAMIC_LOOKUPS = {"globals", "eval", "exec"}
_DYNAMIC_IMPORTS = {"import_module", "__import__"}


def of_callable(value: Any, label: str) -> Fingerprint:
    """Return the fingerprint of a function or other callable. ``label`` names it in messages."""
    return _Fingerprinter(value, label).fingerprint()


@dataclass
class _Part:
    """A named value that has its own entry in the fingerprint, and what digesting it has found so far."""

    label: str
    value: Any
    paths: list[str] = field(default_factory=list)
    code: list[Any] = field(default_factory=list)
    """The functions and modules in the value, and the classes that are the user's own."""
    digests: dict[int, tuple[Any, str]] = field(default_factory=dict)
    """By ``id``. Each object is kept beside its digest, so that no other object gets its ``id``."""


class _Fingerprinter:
    """Follows the references of one callable, collecting its parts and the files that it uses."""

    def __init__(self, target: Any, label: str) -> None:
        self._parts = [_Part(label, target)]
        self._found: Fingerprint = {label: {}}
        self._labels: dict[Hashable, str] = {}
        self._files: list[Path] = []
        self._folders = {Path(): None}
        self._texts: dict[str, None] = {}
        self._import_path = [Path(folder).absolute() for folder in sys.path]

    def fingerprint(self) -> Fingerprint:
        for part in self._parts:  # the list grows as variables are found
            self._part = part
            with suppress(RecursionError):
                self._found[part.label] = self._entry(part)
        own_files = self._add_own_modules(self._parts[0])
        script = Path(getattr(sys.modules.get("__main__"), "__file__", None) or "").resolve()
        named = programs.programs_named(" ".join(self._texts), list(self._folders))
        files = programs.of_files([*self._files, *named], Path(), self._import_path, {script, *own_files})
        return self._found | files

    def _entry(self, part: _Part) -> dict[str, Any]:
        """Digest one part. The keys "data" and "source" serve to compare it with release 1.1's entry."""
        entry: dict[str, Any] = {"value": self._digest(part.value), PATHS: part.paths}
        if not part.code:
            entry["data"] = entry["value"]
        elif (
            len(part.code) == 1 and inspect.isfunction(code := part.code[0]) and (file := _module_file(code))
        ):
            source = python_code.definition_of(code.__code__.co_qualname, python_code.loaded_module(file))
            entry |= {"source": digest(source)} if source else {}
        return entry

    def _add_own_modules(self, target: _Part) -> list[Path]:
        """Digest the modules that define the target into its own entry, and return their files.

        The file and the function may be renamed, and the module may start the study with any settings.
        """
        functions = [code for code in target.code if inspect.isfunction(code)]
        files, sources = list(dict.fromkeys(filter(None, map(_module_file, functions)))), []
        for file in files:
            tree = python_code.without_tuning(python_code.loaded_module(file))
            sources.append(python_code.anonymised(tree, [function.__qualname__ for function in functions]))
            self._files += programs.used_by_python(tree, Path(file), Path(), self._import_path)
        self._found[target.label] |= {"module": digest(*sources)} if sources else {}
        return [Path(file).resolve() for file in files]

    def _add_part(self, owner: Any, label: str, value: Any) -> str:
        """Make a variable of ``owner`` a part of its own, unless it is one already, and return its label."""
        if (key := (id(owner), label)) not in self._labels:
            self._labels[key] = unused_label(label, self._found)
            self._found[self._labels[key]] = {}
            self._parts.append(_Part(self._labels[key], value))
        return self._labels[key]

    def _digest(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex):
            return hex(value) if type(value) is int else repr(value)
        if type(value) is str or isinstance(value, PurePath):
            return self._text(str(value))
        digests = self._part.digests
        if id(value) not in digests:
            digests[id(value)] = value, "itself"  # for an object that contains itself
            digests[id(value)] = value, digest(*self._pieces(value))
        return digests[id(value)][1]

    def _text(self, text: str) -> str:
        """Note a string, which may name a program. An absolute path is set aside, since it may move."""
        if len(text) <= MAX_PATH_CHARACTERS and "\0" not in text:
            if len(self._texts) < MAX_TEXTS_SEARCHED:
                self._texts[text] = None
            if text.startswith(os.sep) and len(text) > 1:
                self._part.paths.append(_TEMPORARY_NAME.sub("/temporary", text))
                return "a path"
        return f"'{text}"

    def _pieces(self, value: Any) -> Iterable[str | bytes]:
        """Return the texts and bytes that together determine ``value``."""
        kind = type(value)
        if kind in (bytes, bytearray):
            return [bytes(value)]
        if kind in (list, tuple):
            return [kind.__name__, *map(self._digest, value)]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self._digest, sorted(value, key=repr)))]
        if kind is dict:
            return ["dict", *sorted(digest(*map(self._digest, item)) for item in list(value.items()))]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), str(value.shape), value.tobytes()]
        if isinstance(value, CodeType):  # only for a function without source
            return [value.co_code, *value.co_names, self._digest(value.co_consts)]
        self._note_module_of(value)
        return (
            self._code(value) if isinstance(value, FunctionType | ModuleType | type) else self._object(value)
        )

    def _note_module_of(self, value: Any) -> None:
        if file := _module_file(value):
            self._files.append(Path(file))

    def _object(self, value: Any) -> list[str]:
        if isinstance(value, functools.partial):
            bound = [self._add_part(value, f"the argument {k}", v) for k, v in sorted(value.keywords.items())]
            return [self._digest(value.func), self._digest(value.args), *bound]
        for wrapper, content in (
            (property, "fget"),
            (functools.cached_property, "func"),
            (ctypes.CDLL, "_name"),
        ):
            if isinstance(value, wrapper):
                return [self._digest(getattr(value, content))]
        kind = self._digest(type(value))
        if isinstance(value, _VOLATILE_TYPES):
            return [kind]
        try:
            # A library's wrapper, such as numba's or functools.cache, holds caches besides the function.
            if hasattr(value, "__wrapped__") and not _is_users(type(value)):
                return [kind, self._digest(value.__wrapped__)]
            state = [_without_caches(piece, type(value)) for piece in value.__reduce_ex__(4)]
        except Exception:  # it cannot be pickled, like an open file or a lock
            return [kind]
        return [kind, self._digest(state)]

    def _code(self, value: FunctionType | ModuleType | type) -> Iterator[str]:
        """Yield the pieces of a function, a module or a class."""
        if isinstance(value, type) and not _is_users(value):
            yield value.__qualname__
            return
        self._part.code.append(value)
        if isinstance(value, ModuleType):
            yield from (value.__name__, *self._definitions(vars(value) if _is_users(value) else {}))
        elif isinstance(value, type):
            members = {name: m for name, m in vars(value).items() if _is_written_by_hand(name, m)}
            fields = [
                (f.name, f.default_factory) for f in vars(value).get("__dataclass_fields__", {}).values()
            ]
            yield self._digest([value.__bases__, members, fields])
        elif _is_users(value):
            yield from self._function(value)
        else:  # a library's function, which may have been made around one of the user's
            yield self._digest([value.__qualname__, getattr(value, "__wrapped__", None) or _closure(value)])

    def _function(self, function: FunctionType) -> Iterator[str]:
        """Yield the pieces of a user's function: its signature, its body and the variables it reads."""
        code, scope, closure = function.__code__, function.__globals__, _closure(function)
        arguments, *starred = inspect.getargs(code)
        attributes = {name: value for name, value in vars(function).items() if not name.startswith("__")}
        yield self._digest([arguments, starred, function.__defaults__, function.__kwdefaults__, attributes])

        names = python_code.names_in(code)
        if body := python_code.function_body(code, code.co_filename):
            outer = {*arguments, *starred, *closure, *names}
            yield python_code.anonymised(
                body, [n for n in python_code.assigned_names(body) if n not in outer]
            )
        else:
            yield self._digest(code)
            body = python_code.using_all([*names, *closure])

        for name, use in python_code.variables_used(body):
            if name in closure:
                yield self._variable(function, name, closure[name], use)
            elif name in _DYNAMIC_LOOKUPS or (name == "sys" and "modules" in names):
                yield from self._definitions(scope)
            elif name in names and name in scope and not name.startswith("__"):
                yield self._variable(scope, name, scope[name], use)

        file = Path(scope.get("__file__") or "notebook").absolute()
        self._folders[file.parent] = None
        self._files += programs.used_by_python(body, file, Path(), self._import_path)
        if _DYNAMIC_IMPORTS.intersection(names):
            self._files += sorted([*file.parent.glob("*.py"), *file.parent.glob("*/*.py")])

    def _variable(self, owner: Any, label: str, value: Any, use: ast.AST) -> str:
        """Add a variable as a part. ``use`` is the expression around it.

        Of ``args.scale`` or ``config["scale"]`` only that entry counts, since another may be the budget.
        """
        if isinstance(value, ModuleType):
            if not _is_users(value):
                return value.__name__
            self._note_module_of(value)
        match use:
            case ast.Attribute(attr="append") if type(value) is list:
                return "a log"
            case ast.Subscript(slice=ast.Constant(value=str(key))) if type(value) is dict and key in value:
                return self._add_part(owner, f"{label}[{key!r}]", value[key])
            case ast.Attribute(attr=name) if _is_stored_attribute(value, name):
                return self._add_part(owner, f"{label}.{name}", vars(value)[name])
        return self._add_part(owner, label, value)

    def _definitions(self, scope: Mapping[str, Any]) -> Iterator[str]:
        """Add all the code and upper-case constants of a module, for code that picks among them by name."""
        for name, value in list(scope.items()):
            is_code = isinstance(value, FunctionType | ModuleType | type | functools.partial)
            if not name.startswith("_") and (is_code or name.isupper() or "__wrapped__" in dir(value)):
                yield self._add_part(scope, name, value)


def _scope(code: Any) -> Mapping[str, Any]:
    """Return the globals of the module that defines a function, a class or a module."""
    if inspect.isfunction(code):
        return code.__globals__
    module = code if inspect.ismodule(code) else sys.modules.get(str(getattr(code, "__module__", None)))
    return getattr(module, "__dict__", {})


def _is_users(code: Any) -> bool:
    """Tell whether a function, a class or a module is the user's own, and not of an installed library."""
    scope = _scope(code)
    # A package without an __init__.py has only a folder.
    if place := scope.get("__file__") or next(iter(scope.get("__path__", ())), None):
        return scope.get("__name__") == "__main__" or python_code.is_users_code(place)
    return scope.get("__name__") == "__main__" or inspect.isfunction(code) or not scope


def _module_file(code: Any) -> str | None:
    """Return the file of the user's module that defines ``code``. None for a script or a notebook."""
    scope = _scope(code)
    is_module = _is_users(code) and scope.get("__name__") != "__main__"
    return str(scope["__file__"]) if is_module and scope.get("__file__") else None


def _closure(function: FunctionType) -> dict[str, Any]:
    """Return the variables of a function's closure that have a value."""
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            variables[name] = cell.cell_contents
    return variables


def _is_written_by_hand(name: str, member: Any) -> bool:
    """Tell a member that a class's author wrote from what Python, ``abc`` or ``dataclass`` adds."""
    if inspect.isfunction(member):
        return name != "__repr__" and not member.__code__.co_qualname.startswith("__create_fn__")
    return not name.startswith(("_abc", "__"))


def _is_stored_attribute(value: Any, name: str) -> bool:
    """Tell whether ``value.name`` is plain data of that object, and not a method or a property."""
    computed = hasattr(getattr(type(value), name, None), "__get__")
    return not (computed or isinstance(value, type)) and name in getattr(value, "__dict__", ())


def _without_caches(piece: Any, kind: type) -> Any:
    """Return a piece of the result of ``__reduce_ex__``, without the values of cached properties."""
    if type(piece) is not dict:
        return list(piece) if isinstance(piece, Iterator) else piece
    cached = {name for name in piece if isinstance(getattr(kind, str(name), None), functools.cached_property)}
    return {name: value for name, value in piece.items() if not (name in cached or str(name)[:2] == "__")}
