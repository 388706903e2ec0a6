"""Open files that may be compressed, and walk zip and tar archives in one pass. Nothing is extracted."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path, PurePath
from typing import IO, Any

from instances.errors import InputError
from instances.limits import MAX_FILE_BYTES
from instances.text import too_large, unreadable

HEAD_BYTES = 1 << 16
_CHUNK_BYTES = 1 << 22
_MAX_NESTING = 4
# Past this size, samples are recompressed to detect a decompression bomb. No real instance shrinks 100-fold.
_BOMB_CHECK_FROM_BYTES = 32 << 20
_BOMB_RATIO = 100

_DECOMPRESSORS: tuple[tuple[re.Pattern[bytes], Callable[[IO[bytes]], Any]], ...] = (
    (re.compile(rb"\x1f\x8b"), gzip.open),
    (re.compile(rb"BZh[1-9]"), bz2.open),
    (re.compile(rb"\xfd7zXZ\x00"), lzma.open),
)
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_ZIPPED_DOCUMENTS = (".docx", ".xlsx", ".xlsm", ".pptx", ".odt", ".ods", ".npz")
_TAR_MAGIC = slice(257, 262)
_READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)

Wanted = Callable[[str], bool]


@dataclass(frozen=True)
class Member:
    """A plain file, on disk or in an archive. Read it before asking the archive for the next member."""

    source: str
    """The file's path. Inside an archive, this is the archive's path followed by the member's."""
    head: bytes
    """The file's first bytes, which are enough to recognise its format."""
    _rest: IO[bytes]
    _announced_size: int = 0

    def read(self) -> bytes:
        """Return the whole content. Raise ``InputError`` if it is damaged or above the size limit."""
        if self._announced_size > MAX_FILE_BYTES:
            raise too_large(self.source)
        chunks, size = [self.head], len(self.head)
        with _reporting_damage(self.source):
            while chunk := self._rest.read(_CHUNK_BYTES):
                chunks.append(chunk)
                size += len(chunk)
                if size > MAX_FILE_BYTES:
                    raise too_large(self.source)
                if size > _BOMB_CHECK_FROM_BYTES and _is_repetitive(chunk[:HEAD_BYTES]):
                    raise _bomb_error(self.source)
        return b"".join(chunks)

    def in_memory(self) -> "Member":
        """Return a copy that can be read repeatedly, also after the archive has moved to its next member."""
        return Member(self.source, self.read(), BytesIO())


def members(path: str | Path, wanted: Wanted) -> Iterator[Member]:
    """Yield the file itself, decompressed, or each file in it if it is an archive.

    An archive member is skipped unread if ``wanted`` returns False for its path.
    """
    try:
        stream = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise unreadable(path, error) from None
    with stream:
        if not stream.seekable():
            yield from _plain_files(BytesIO(Member(str(path), b"", stream).read()), str(path), wanted, 0)
        else:
            yield from _plain_files(stream, str(path), wanted, 0, Path(path).stat().st_size)


def only_member(path: str | Path) -> Member:
    """Read a file that may be compressed into memory. Raise ``InputError`` if it is an archive."""
    for member in members(path, lambda _: False):
        return member.in_memory()
    raise InputError(f"{path}: this is an archive. Unpack it and name a single file.")


def zip_members(data: bytes, source: str) -> Iterator[Member]:
    """Yield the parts of a zipped document, such as a workbook, under the limits that archives have."""
    with _reporting_damage(source):
        yield from _zip_members(BytesIO(data), source, lambda _: True, 1)


def is_hidden(path: PurePath) -> bool:
    """Return whether a relative path contains a dot file, or the metadata folder of macOS archives."""
    return any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in path.parts)


def natural_order(path: str) -> list[list[str | int]]:
    """Return a sort key that compares digits as numbers, so that ``2I1`` comes before ``10I1``."""
    return [
        [int(piece) if k % 2 else piece for k, piece in enumerate(re.split(r"([0-9]+)", part))]
        for part in path.split("/")
    ]


def _plain_files(
    stream: IO[bytes], source: str, wanted: Wanted, depth: int, size: int = 0
) -> Iterator[Member]:
    """Yield the plain files in a stream, removing compression and archive layers recursively."""
    if depth > _MAX_NESTING:
        raise InputError(
            f"{source}: archives and compression are nested more than {_MAX_NESTING} deep. Unpack it first."
        )
    with _reporting_damage(source):
        head = stream.read(HEAD_BYTES)
        decompress = next((opener for magic, opener in _DECOMPRESSORS if magic.match(head)), None)
        if decompress:
            with decompress(_PrefixedStream(head, stream)) as inner:  # type: ignore[arg-type]
                yield from _plain_files(inner, source, wanted, depth + 1)
        elif head.startswith(_ZIP_MAGIC) and not source.lower().endswith(_ZIPPED_DOCUMENTS):
            # A zip file is read from its end, which a stream inside another archive cannot do cheaply.
            whole = stream if depth == 0 else BytesIO(Member(source, head, stream).read())
            yield from _zip_members(whole, source, wanted, depth + 1)
        elif head[_TAR_MAGIC] == b"ustar":
            yield from _tar_members(_PrefixedStream(head, stream), source, wanted, depth + 1)
        elif depth and size > _BOMB_CHECK_FROM_BYTES and len(set(head)) <= 2:
            raise _bomb_error(source)
        else:
            yield Member(source, head, stream, size)


def _zip_members(stream: IO[bytes], source: str, wanted: Wanted, depth: int) -> Iterator[Member]:
    with zipfile.ZipFile(stream) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: natural_order(entry.filename)):
            inner_source = _member_path(source, entry.filename)
            if entry.is_dir() or not wanted(inner_source):
                continue
            try:
                inner = archive.open(entry)
            except RuntimeError:
                raise InputError(f"{inner_source}: encrypted, or compressed by an unknown method.") from None
            with inner:
                yield from _plain_files(inner, inner_source, wanted, depth, entry.file_size)


def _tar_members(stream: Any, source: str, wanted: Wanted, depth: int) -> Iterator[Member]:
    with tarfile.open(fileobj=stream, mode="r|", bufsize=HEAD_BYTES, tarinfo=_BoundedEntry) as archive:
        end = 0
        for entry in archive:
            inner_source = _member_path(source, entry.name)
            # Even passing over a member means decompressing it.
            if entry.size > MAX_FILE_BYTES:
                raise too_large(inner_source)
            if entry.isfile() and wanted(inner_source) and (inner := archive.extractfile(entry)):
                yield from _plain_files(inner, inner_source, wanted, depth, entry.size)
            end = archive.offset
        # tarfile takes a cut between two members for the end of the archive.
        if archive.fileobj.tell() < end + tarfile.BLOCKSIZE:
            raise EOFError("it ends too early")
    # A compressed stream verifies its checksum only when its end is read.
    stream.read(_CHUNK_BYTES)


def _member_path(archive: str, name: str) -> str:
    return f"{archive}/" + name.replace("\\", "/").removeprefix("./").lstrip("/")


def _is_repetitive(sample: bytes) -> bool:
    """Return whether the sample compresses far better than real data does."""
    return len(zlib.compress(sample)) * _BOMB_RATIO < len(sample)


def _bomb_error(source: str) -> InputError:
    return InputError(f"{source}: refused as a decompression bomb: it holds megabytes of repetition.")


@contextmanager
def _reporting_damage(source: str) -> Iterator[None]:
    try:
        yield
    except _READ_ERRORS as error:
        raise InputError(f"{source}: the file is damaged or truncated ({error}).") from None


class _BoundedEntry(tarfile.TarInfo):
    """A tar entry that refuses a huge extended header, which tarfile would read into memory whole."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if not self.isreg() and self.size > _CHUNK_BYTES:
            raise tarfile.ReadError(f"a header of {self.size:,} bytes")
        return super()._proc_member(archive)  # type: ignore[misc]


class _PrefixedStream:
    """A stream with its first bytes put back in front. Seeking would restart a decompressor."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = BytesIO(head), rest

    def read(self, size: int) -> bytes:
        data = self._head.read(size)
        return data + self._rest.read(size - len(data))
