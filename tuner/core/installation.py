"""Whether this installation can work: on this system, and beside the user's own modules.

It is imported before all else, so it imports nothing of the project at its top.
"""

import re
import sys
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).parents[2]
PACKAGES = "tuner", "heuristics", "instances", "studies"
_IMPORTED = "heuristics", "instances"


def require_unix(refusal: type[BaseException]) -> None:
    if sys.platform == "win32":
        raise refusal("On Windows, dckp-tuner needs WSL: run `wsl --install`, and install it there.")


def refuse_hidden_packages() -> None:
    for name in _IMPORTED:
        module = sys.modules.get(name)
        origin = getattr(module, "__file__", None) if module else getattr(find_spec(name), "origin", None)
        if origin and Path(origin).resolve() != (FOLDER / name / "__init__.py").resolve():
            own = Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)
            raise ImportError(_rename(own), name=name)


def refuse_hidden_imports(file: Path) -> None:
    """Refuse a user's module that imports one beside it, but would get our package of that name."""
    from tuner.core.errors import InputError

    source = file.read_bytes().decode("latin-1")
    for name in _IMPORTED:
        beside = [file.with_name(f"{name}.py"), file.parent / name / "__init__.py"]
        imports_it = re.search(
            rf"(?m)^[ \t]*(from[ \t]+|import[ \t]+([\w. ]+,[ \t]*)*){name}(?![\w.])", source
        )
        for own in beside:
            if imports_it and own.is_file() and own != file and file.parent != FOLDER.resolve():
                raise InputError(_rename(own.parent if own.stem == "__init__" else own))


def _rename(own: Path) -> str:
    return (
        f"{own} has the name of dckp-tuner's package {own.stem!r}, and Python can import only one. "
        f"Please rename it, for example to my_{own.name}."
    )
