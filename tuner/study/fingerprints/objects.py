"""The fingerprint of a Python callable: its code, and all the user's own code and values that it reaches.

Installed libraries count by name only.
"""

import ctypes
import functools
import os
import random
import re
import sys
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from tuner.execution.importing import is_users_file, is_users_module
from tuner.study.fingerprints import programs, python_code
from tuner.study.fingerprints.digests import PATHS, Fingerprint, digest, free_label
from tuner.study.fingerprints.introspection import (
    imported_inside,
    is_plain_attribute,
    is_users,
    is_users_class,
    without_caches,
)
from tuner.study.fingerprints.python_code import Read

MAX_TEXTS_SEARCHED = 2000
MAX_PATH_CHARACTERS = 1000

_BYTECODE = f"python {sys.version_info.major}.{sys.version_info.minor}"
# Their state differs from one process to the next, without an edit.
_VOLATILE = random.Random, np.random.Generator, np.random.RandomState, type(os.environ)
_TEMPORARY_NAME = re.compile(r"/tmp[a-z0-9_]{8}(?=[./]|$)")


def of_callable(value: Any, label: str) -> Fingerprint:
    return _Walk().fingerprint(value, label)


@dataclass
class _Part:
    """A named value that is digested apart, so that a refusal can name it."""

    label: str
    value: Any
    names: tuple[str, ...] = ()
    """All that its user mentions. If it is a module, only these attributes matter."""
    assignment: str = ""
    paths: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)


class _Walk:
    def __init__(self) -> None:
        self._found: Fingerprint = {}
        self._labels: dict[Hashable, str] = {}
        self._pending: deque[_Part] = deque()
        # The object is kept beside its digest, so that no other takes its id.
        self._digests: dict[int, tuple[Any, str]] = {}
        self._parse = functools.cache(python_code.parse)
        self._texts: dict[str, None] = {}
        self._code_files: dict[Path, None] = {}
        self._imported: list[Path] = []

    def fingerprint(self, root: Any, label: str) -> Fingerprint:
        self._refer(None, _Part(label, root))
        while self._pending:
            self._part = part = self._pending.popleft()
            try:
                aspects: dict[str, Any] = {_BYTECODE: self._digest(part.value), PATHS: part.paths}
            except RecursionError:
                continue
            # Workers import a module afresh, so its file counts even if this process holds an older state.
            on_disk = {"source": "\n".join(part.sources), "assignment": part.assignment}
            self._found[part.label] = aspects | {name: digest(text) for name, text in on_disk.items() if text}
        return self._found | programs.of_files([*self._imported, *self._programs_named()], Path())

    def _programs_named(self) -> list[Path]:
        folders = [Path(), *dict.fromkeys(file.parent for file in self._code_files)]
        script = Path(getattr(sys.modules.get("__main__"), "__file__", None) or "").resolve()
        named = programs.programs_named(" ".join(self._texts), folders)
        return [file for file in named if file.resolve() not in {script, *self._code_files}]

    def _refer(self, key: Hashable, part: _Part) -> str:
        if key not in self._labels:
            self._labels[key] = part.label = free_label(part.label, self._found)
            self._found[part.label] = {}
            self._pending.append(part)
        return self._labels[key]

    def _digest(self, value: Any) -> str:
        if value is None or type(value) in (bool, float, complex):
            return repr(value)
        if type(value) is int:
            return hex(value)
        if type(value) is str or isinstance(value, PurePath):
            return self._text(str(value))
        if isinstance(value, ModuleType):
            return digest(*self._module(value))
        if id(value) not in self._digests:
            self._digests[id(value)] = value, "itself"
            self._digests[id(value)] = value, digest(*self._pieces(value))
        return self._digests[id(value)][1]

    def _text(self, text: str) -> str:
        if len(text) <= MAX_PATH_CHARACTERS and "\0" not in text:
            if len(self._texts) < MAX_TEXTS_SEARCHED:
                self._texts[text] = None
            if text.startswith(os.sep) and len(text) > 1:
                self._part.paths.append(_TEMPORARY_NAME.sub("/temporary", text))
                return "a path"
        return f"'{text}"

    def _pieces(self, value: Any) -> Iterable[str | bytes]:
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
        if isinstance(value, CodeType):
            arguments = value.co_varnames[: value.co_argcount + value.co_kwonlyargcount]
            return [*arguments, *(f"{op} {self._digest(arg)}" for op, arg in python_code.instructions(value))]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        return self._object(value)

    def _object(self, value: Any) -> list[str]:
        if isinstance(value, functools.partial):
            parts = [_Part(f"the argument {name}", given) for name, given in sorted(value.keywords.items())]
            bound = [self._refer((id(value), part.label), part) for part in parts]
            return [self._digest(value.func), self._digest(value.args), *bound]
        if isinstance(value, property):
            return [self._digest(value.fget)]
        if isinstance(value, functools.cached_property):
            return [self._digest(value.func)]
        if isinstance(value, ctypes.CDLL):
            return [self._digest(value._name)]
        kind = self._digest(type(value))
        if isinstance(value, _VOLATILE):
            return [kind]
        try:
            # A library's wrapper, such as numba's or functools.cache, holds caches besides the function.
            if hasattr(value, "__wrapped__") and not is_users_class(type(value)):
                return [kind, self._digest(value.__wrapped__)]
            reduced = value.__reduce_ex__(4)
            state = [without_caches(piece, type(value)) for piece in reduced]
        except Exception:  # as for an open file or a lock
            return [kind]
        return [kind, self._digest(state)]

    def _function(self, function: FunctionType) -> Iterator[str]:
        code, scope = function.__code__, function.__globals__
        file = scope.get("__file__")
        is_own = scope.get("__name__") == "__main__" or not isinstance(file, str) or is_users_file(file)
        if not is_own:
            yield code.co_qualname
            if hasattr(function, "__wrapped__"):
                yield self._digest(function.__wrapped__)
            if hasattr(function, "__wrapped__") or "<locals>" not in code.co_qualname:
                return
        else:
            self._note_source(scope, code.co_qualname)
            attributes = {name: value for name, value in vars(function).items() if not name.startswith("__")}
            yield self._digest([code, function.__defaults__, function.__kwdefaults__, attributes])
            self._imported += imported_inside(code)
        names, cells = (
            python_code.names_in(code),
            dict(zip(code.co_freevars, function.__closure__ or (), strict=True)),
        )
        for read in python_code.reads(code):
            if read.is_global and is_own and read.name in scope and read.name[:2] != "__":
                yield self._global(read, scope, names)
            elif not read.is_global and read.name in cells:
                with suppress(ValueError):  # a variable that has no value yet
                    yield self._variable(read, id(cells[read.name]), cells[read.name].cell_contents, names)

    def _global(self, read: Read, scope: dict[str, Any], names: tuple[str, ...]) -> str:
        return self._variable(read, id(scope), scope[read.name], names, self._definition(scope, read.name))

    def _variable(
        self, read: Read, owner: int, value: Any, names: tuple[str, ...], assignment: str = ""
    ) -> str:
        """Of a bundle of settings only the entry that is read counts: the study's budget may be another."""
        label = read.name
        if isinstance(value, ModuleType):
            return (
                self._refer((owner, label, names), _Part(label, value, names))
                if is_users(value)
                else value.__name__
            )
        if type(value) is list and read.attribute == "append":
            return "a log"
        if type(value) is dict and read.key in value and read.key is not None:
            label, value = f"{label}[{read.key!r}]", value[read.key]
        elif read.attribute and is_plain_attribute(value, read.attribute):
            label, value = f"{label}.{read.attribute}", vars(value)[read.attribute]
        return self._refer((owner, label), _Part(label, value, names, assignment))

    def _module(self, module: ModuleType) -> list[str]:
        if not is_users(module):
            return [module.__name__]
        scope, names = vars(module), self._part.names
        if not is_users_module(module):  # a compiled extension
            self._imported += [Path(scope["__file__"])] if scope.get("__file__") else []
        return [
            self._global(Read(name, True), scope, names)
            for name in names
            if name in scope and name[:2] != "__"
        ]

    def _class(self, kind: type) -> Iterator[str]:
        if not is_users_class(kind):
            yield kind.__qualname__
            return
        self._note_source(getattr(sys.modules.get(kind.__module__), "__dict__", {}), kind.__qualname__)
        yield from map(self._digest, kind.__bases__)
        for name, member in sorted(vars(kind).items()):
            is_machinery = name.startswith("_abc") or (
                name[:2] == "__" and not isinstance(member, FunctionType)
            )
            if not is_machinery and name != "__repr__":
                yield name
                yield self._digest(member)

    def _note_source(self, scope: dict[str, Any], qualified_name: str) -> None:
        if isinstance(file := scope.get("__file__"), str):
            self._code_files[Path(file).resolve()] = None
        if "<" not in qualified_name and (source := self._definition(scope, qualified_name.split(".")[0])):
            self._part.sources.append(source)

    def _definition(self, scope: dict[str, Any], name: str) -> str:
        file = scope.get("__file__")
        tree = self._parse(Path(file)) if file and scope.get("__name__") != "__main__" else None
        return python_code.definition_of(name, tree) if tree else ""
