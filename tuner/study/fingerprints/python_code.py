"""Python code without what cannot change its result: comments, layout, docstrings and annotations."""

import ast
import dis
from collections.abc import Iterator
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from tuner.core import paths

_PADDING = {"NOP", "EXTENDED_ARG"}
_DESCRIPTIVE_NAMES = {"__doc__", "__firstlineno__", "__qualname__"}
_DEFINITIONS = ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef


def instructions(code: CodeType) -> list[tuple[str, Any]]:
    """Each operation with its argument. Jumps count operations, and local variables go by number."""
    kept: list[dis.Instruction] = []
    position = {}
    for instruction in dis.get_instructions(code):
        position[instruction.offset] = len(kept)
        if instruction.opname == "STORE_NAME" and instruction.argval in _DESCRIPTIVE_NAMES:
            kept.pop()
        elif instruction.opname not in _PADDING:
            kept.append(instruction)

    def argument(instruction: dis.Instruction) -> Any:
        if instruction.opcode in dis.hasjrel:
            return position.get(instruction.argval)
        if instruction.opname == "KW_NAMES":  # which `dis` leaves unresolved in Python 3.11
            return code.co_consts[instruction.arg or 0]
        return instruction.arg if instruction.opcode in dis.haslocal else instruction.argval

    return [(instruction.opname, argument(instruction)) for instruction in kept]


class Read(NamedTuple):
    """A use of a global or a closure's variable: ``name``, ``name.attribute`` or ``name["key"]``."""

    name: str
    is_global: bool
    attribute: str | None = None
    key: str | None = None


def reads(code: CodeType) -> Iterator[Read]:
    """Without the globals that ``code`` assigns, which are its state, such as a count of calls."""
    steps = [step for inner in nested(code) for step in instructions(inner)]
    assigned = {name for operation, name in steps if operation == "STORE_GLOBAL"}
    for position, (operation, name) in enumerate(steps):
        is_global = operation in ("LOAD_GLOBAL", "LOAD_NAME") and name not in assigned
        if is_global or operation == "LOAD_DEREF":
            match steps[position + 1 : position + 3]:
                case [("LOAD_ATTR" | "LOAD_METHOD", attribute), *_]:
                    yield Read(name, is_global, attribute=attribute)
                case [("LOAD_CONST", str(key)), ("BINARY_SUBSCR", _)]:
                    yield Read(name, is_global, key=key)
                case _:
                    yield Read(name, is_global)


def imports(code: CodeType) -> list[str]:
    return [
        name
        for inner in nested(code)
        for operation, name in instructions(inner)
        if operation == "IMPORT_NAME"
    ]


def names_in(code: CodeType) -> tuple[str, ...]:
    return tuple(sorted({name for inner in nested(code) for name in inner.co_names}))


def nested(code: CodeType) -> Iterator[CodeType]:
    """``code``, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def parse(path: Path) -> ast.Module | None:
    """None if the file is gone, or is not Python that this version reads."""
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            del node.body[0]
        if isinstance(node, ast.FunctionDef):
            node.returns = None
        elif isinstance(node, ast.arg):
            node.annotation = None
    return tree


def definition_of(name: str, tree: ast.Module) -> str:
    """The statements at the top of a module that give ``name`` its value, but for the name itself."""

    def assigns(statement: ast.stmt) -> bool:
        if isinstance(statement, _DEFINITIONS):
            return statement.name == name
        return isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign) and any(
            isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Store)
            for node in ast.walk(statement)
        )

    return "\n".join(ast.unparse(s).replace(f"def {name}(", "def (", 1) for s in tree.body if assigns(s))


def imported_files(tree: ast.Module, folder: Path) -> Iterator[Path]:
    """The modules in and below ``folder`` that are imported anywhere in ``tree``."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, folder)
        elif isinstance(node, ast.ImportFrom):
            start = folder.joinpath(*[".."] * (node.level - 1))
            for alias in node.names:
                yield from module_files(f"{node.module or ''}.{alias.name}", start)


def module_files(dotted_name: str, folder: Path) -> Iterator[Path]:
    for part in filter(None, dotted_name.split(".")):
        yield from filter(paths.is_file, (folder / f"{part}.py", folder / part / "__init__.py"))
        folder /= part
