"""Reads Python source in a normal form: without comments, layout, docstrings and annotations."""

import ast
import copy
import functools
import linecache
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import CodeType

from tuner.core import paths
from tuner.execution.importing import is_users_file


def is_users_code(file: str | Path) -> bool:
    """Tell whether a file is the user's own, and not of a library in this or a linked environment."""
    return is_users_file(str(file)) and {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


@functools.lru_cache(maxsize=16)
def parse(source: str | bytes) -> ast.Module | None:
    """Return the normalised syntax tree of a module, or None if it has a syntax error. Trees are shared."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            node.body = node.body[ast.get_docstring(node) is not None :]
        if isinstance(node, ast.FunctionDef):
            node.returns = None
        elif isinstance(node, ast.arg):
            node.annotation = None
    return tree


def loaded_module(file: str) -> ast.Module:
    """Return the normalised tree of a file or a notebook's cell. It is empty if there is no source."""
    linecache.checkcache(file)
    return parse("".join(linecache.getlines(file))) or ast.Module([], [])


@functools.cache
def function_body(code: CodeType, file: str) -> ast.Module | None:
    """Return the normalised body of a function or lambda, or None if it cannot be told from ``file``.

    The result is cached because the file may be edited while this process goes on running the old code.
    """
    bodies: list[list[ast.stmt]] = []
    for node in ast.walk(loaded_module(file)):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first_line = [*getattr(node, "decorator_list", ()), node][0].lineno
            if (getattr(node, "name", "<lambda>"), first_line) == (code.co_name, code.co_firstlineno):
                bodies.append(node.body if isinstance(node.body, list) else [ast.Expr(node.body)])
    return ast.Module(bodies[0], []) if len(bodies) == 1 else None


def definition_of(name: str, tree: ast.Module) -> str:
    """Return the top-level statements that define or assign ``name``, as release 1.1 digested them."""
    found = (
        ast.unparse(statement).replace(f"def {name}(", "def (", 1)
        for statement in tree.body
        if getattr(statement, "name", None) == name
        or (isinstance(statement, ast.Assign | ast.AnnAssign) and name in assigned_names(statement))
    )
    return "\n".join(found)


def anonymised(tree: ast.Module, names: Sequence[str]) -> str:
    """Return the source of ``tree`` with ``names`` replaced by numbers, so that renaming them is no edit."""
    tree = copy.deepcopy(tree)
    for node in ast.walk(tree):
        field = "id" if isinstance(node, ast.Name) else "name"
        if isinstance(node, ast.Name | ast.FunctionDef) and getattr(node, field) in names:
            setattr(node, field, f"<{names.index(getattr(node, field))}>")
    return ast.unparse(tree)


def without_tuning(tree: ast.Module) -> ast.Module:
    """Return a module without its ``if __name__ == "__main__"`` block and the keywords of ``tuner.tune``."""
    tree = copy.deepcopy(tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'":
            node.body = []
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "tuner.tune":
            node.keywords = []
    return tree


def names_in(code: CodeType) -> list[str]:
    """Return the globals, attributes and modules that compiled code and the functions inside it mention."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for constant in inner for name in names_in(constant))]


def using_all(names: Sequence[str]) -> ast.Module:
    """Return code that reads and imports each name. It stands in for a function whose source is unknown."""
    reads = [ast.Expr(ast.Name(name, ast.Load())) for name in names]
    return ast.Module([*reads, ast.Import([ast.alias(name) for name in names])], [])


def variables_used(tree: ast.Module) -> list[tuple[str, ast.AST]]:
    """Return each use of a variable in a function's body, with the expression around it.

    Globals that the body assigns are left out: they are its state, such as a count of calls.
    """
    declared = {name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names}
    state = declared.intersection(assigned_names(tree))
    pairs = ((node, parent) for parent in ast.walk(tree) for node in ast.iter_child_nodes(parent))
    return [
        (node.id, parent) for node, parent in pairs if isinstance(node, ast.Name) and node.id not in state
    ]


def assigned_names(tree: ast.AST) -> list[str]:
    """Return the variables that ``tree`` assigns, except the arguments of functions that it defines."""
    arguments = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    names = (n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))
    return [name for name in names if name not in arguments]


def texts_in(tree: ast.Module) -> list[str]:
    """Return the string literals of ``tree``."""
    return [n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def imported_files(tree: ast.Module, folder: Path) -> Iterator[Path]:
    """Yield the modules in and below ``folder`` that are imported anywhere in ``tree``."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, folder)
        elif isinstance(node, ast.ImportFrom):
            start = folder.joinpath(*[".."] * (node.level - 1))
            for alias in node.names:
                yield from module_files(f"{node.module or ''}.{alias.name}", start)


def module_files(dotted_name: str, folder: Path) -> Iterator[Path]:
    """Yield the files below ``folder`` that importing ``dotted_name`` runs: its packages and the module."""
    for part in filter(None, dotted_name.split(".")):
        yield from filter(paths.is_file, (folder / f"{part}.py", folder / part / "__init__.py"))
        folder /= part
