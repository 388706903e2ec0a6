"""Handle users' paths. Unlike pathlib, nothing here raises on a long name or an unknown ``~user``."""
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
    """Return ``path`` as an absolute path, with ``~`` expanded. A relative one starts from ``base``."""
    return base.absolute() / os.path.expanduser(path)


def absolute_pattern(text: str, base: Path = Path()) -> str:
    """Like ``absolute``, for a path that may be a glob. Glob characters in ``base`` are escaped."""
    path = absolute(text, base)
    if exists(path) or glob.escape(text) == text:
        return str(path)
    return str(absolute(text, Path(glob.escape(str(base.absolute())))))


def matches(pattern: str) -> list[Path]:
    """Return the path itself if it exists, or else the paths that it matches as a glob."""
    return [Path(pattern)] if exists(pattern) else sorted(map(Path, glob.glob(pattern, recursive=True)))


def file_name(text: str) -> str:
    """Turn ``text`` into a safe file name: replace special characters and a leading dot, and shorten it."""
    return re.sub(r"[^\w.-]|^\.", "_", text).encode()[:MAX_NAME_BYTES].decode(errors="ignore")


def unmistakable(path: Path) -> str:
    """Prefix a relative path with ``./``, so that it is not mistaken for an option or a built-in name."""
    return str(path) if path.is_absolute() or path == Path() else f"./{path}"


def as_argument(path: Path) -> str:
    """Quote a path for a command that the user can paste into a shell."""
    return shlex.quote(unmistakable(path))
