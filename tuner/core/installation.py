"""Check that this installation can work: on this operating system, and beside the user's own modules.

This module is imported first, so it must not import the rest of the project at the top.
"""

import re
import sys
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).parents[2]
PACKAGES = "tuner", "heuristics", "instances", "studies"
_IMPORTED = "heuristics", "instances"


def require_unix(refusal: type[BaseException]) -> None:
    """Raise an exception of the class ``refusal`` on Windows."""
    if sys.platform == "win32":
        raise refusal("On Windows, dckp-tuner needs WSL: run `wsl --install`, and install it there.")


def refuse_hidden_packages() -> None:
    """Raise ImportError if a module of the user's shadows our package ``heuristics`` or ``instances``."""
    for name in _IMPORTED:
        module = sys.modules.get(name)
        origin = getattr(module, "__file__", None) if module else getattr(find_spec(name), "origin", None)
        if origin and Path(origin).resolve() != (FOLDER / name / "__init__.py").resolve():
            own = Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)
            raise ImportError(_name_clash_message(own), name=name)


def refuse_hidden_imports(file: Path) -> None:
    """Raise InputError if a user's file imports a neighbouring module that one of our packages shadows."""
    from tuner.core.errors import InputError

    source = file.read_bytes().decode("latin-1")
    for name in _IMPORTED:
        beside = [file.with_name(f"{name}.py"), file.parent / name / "__init__.py"]
        imports_it = re.search(
            rf"(?m)^[ \t]*(from[ \t]+|import[ \t]+([\w. ]+,[ \t]*)*){name}(?![\w.])", source
        )
        for own in beside:
            if imports_it and own.is_file() and own != file and file.parent != FOLDER.resolve():
                raise InputError(_name_clash_message(own.parent if own.stem == "__init__" else own))


def _name_clash_message(own: Path) -> str:
    return (
        f"{own} has the name of dckp-tuner's package {own.stem!r}, and Python can import only one. "
        f"Please rename it, for example to my_{own.name}."
    )
