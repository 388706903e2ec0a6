"""Read versioned JSON files, and write files atomically."""

import errno
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tuner.core import paths
from tuner.core.errors import InputError, TunerError
from tuner.core.text import is_legacy, read_text

MAX_DOCUMENT_BYTES = 1 << 30

_BAD_PATH_ERRORS = {
    errno.EACCES, errno.EPERM, errno.EROFS, errno.EISDIR, errno.ENOENT, errno.ENAMETOOLONG, errno.ELOOP
}  # fmt: skip


def unquoted(value: Any) -> Any:
    """Convert a string such as "3", "0.5" or "true" to that number or boolean, also inside a list.

    Any other value is returned unchanged.
    """
    if isinstance(value, list):
        return list(map(unquoted, value))
    literal = isinstance(value, str) and re.fullmatch(
        r"-?(0|[1-9]\d{0,20})(\.\d+)?|true|false", value.strip().lower(), re.A
    )
    return json.loads(literal[0]) if literal else value


def encoding_hint(path: Path) -> str:
    """Return a hint to append to a syntax error if the file's encoding had to be guessed, or else ""."""
    data = path.read_bytes() if paths.is_file(path) else b""
    legacy = b"\0" not in data and is_legacy(data)
    return " The file is in a legacy encoding, such as Shift JIS: save it as UTF-8." if legacy else ""


def check_version(version: Any, newest: int, source: object) -> None:
    """Raise InputError, which names ``source``, unless ``version`` is an integer from 1 to ``newest``."""
    version = unquoted(version)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{source}: format_version must be a whole number from 1, not {version!r}.")
    if version > newest:
        raise InputError(
            f"{source}: format_version {version} is newer than this dckp-tuner reads ({newest}). "
            "Upgrade dckp-tuner."
        )


def read_small_text(path: Path, max_bytes: int) -> str:
    """Read a text file. Raises InputError, without reading it, if it is larger than ``max_bytes``."""
    if paths.is_file(path) and path.stat().st_size > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes >> 20} MB.")
    return read_text(path)


def read_document(path: Path, newest: int, max_bytes: int = MAX_DOCUMENT_BYTES) -> dict[str, Any]:
    """Read the JSON object in a file that dckp-tuner wrote.

    Raises:
        InputError: The file is too large or not valid JSON, or its ``format_version`` is missing or above
            ``newest``.
    """
    text = read_small_text(path, max_bytes)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON: {error.msg}.{encoding_hint(path)}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the JSON is nested too deeply, or holds too long a number.") from None
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{path}: no format_version, so this is not a file that dckp-tuner wrote.")
    check_version(document["format_version"], newest, path)
    return document | {"format_version": unquoted(document["format_version"])}


def to_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def write_document(path: Path, document: Mapping[str, Any]) -> None:
    write_text(path, to_json(document))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into an InputError for a bad path, or a TunerError, for a full disk."""
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path}: cannot write there, as a file stands where a folder is needed.") from None
    except OSError as error:
        if error.errno in _BAD_PATH_ERRORS:
            raise InputError(f"{path}: cannot write there: {error.strerror}.") from None
        raise storage_error(path, error.strerror) from None


def storage_error(path: Path, cause: object) -> TunerError:
    """Return the error for a write that failed although the path is valid."""
    return TunerError(
        f"{path}: cannot write: {cause}. If the disk is full, free some space and repeat the command; "
        "what was stored is intact."
    )


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Replace a file atomically, so that a kill or a full disk leaves the old content intact."""
    with writing(path):
        if path.exists() and not path.is_file():  # a pipe or /dev/stdout must not be replaced
            path.write_bytes(data)
            return
        path = Path(os.path.realpath(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.with_name(f".{paths.file_name(path.name)}.{os.getpid()}.tmp")
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
            sync_folder(path.parent)
        finally:
            temporary.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Flush a folder to disk, so that renames in it survive a power cut, if the file system supports it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
