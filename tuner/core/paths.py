"""Paths as users write them. pathlib raises on an overlong name or an unknown ``~user``; these do not."""
# ruff: noqa: PTH111, PTH207

import glob
import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]

MAX_NAME_BYTES = 200  # leaves room for a suffix within the 255 of most file systems

exists, is_file, is_dir = os.path.exists, os.path.isfile, os.path.isdir


def absolute(path: PathLike, base: Path = Path()) -> Path:
    """``path`` as seen from ``base``, with ``~`` expanded."""
    return base.absolute() / os.path.expanduser(path)


def absolute_pattern(text: str, base: Path = Path()) -> str:
    """Like ``absolute``, for what may be a glob: brackets in the name of ``base`` are no part of that."""
    path = absolute(text, base)
    if exists(path) or glob.escape(text) == text:
        return str(path)
    return str(absolute(text, Path(glob.escape(str(base.absolute())))))


def matches(pattern: str) -> list[Path]:
    """The path itself if it exists, or else what it matches as a glob."""
    return [Path(pattern)] if exists(pattern) else sorted(map(Path, glob.glob(pattern, recursive=True)))


def file_name(text: str) -> str:
    """A name for a visible file or folder, as like ``text`` as is safe."""
    return re.sub(r"[^\w.-]|^\.", "_", text).encode()[:MAX_NAME_BYTES].decode(errors="ignore")


def unmistakable(path: Path) -> str:
    """The path spelt so that no command takes it for an option or a built-in name."""
    return str(path) if path.is_absolute() or path == Path() else f"./{path}"


def as_argument(path: Path) -> str:
    """For a command that the user is to paste into a shell."""
    return shlex.quote(unmistakable(path))
