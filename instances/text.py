"""Turn a file into text, however it was saved."""

import codecs
import re
from pathlib import Path

from instances.errors import InputError
from instances.limits import MAX_FILE_BYTES

# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DOS_END_OF_FILE = "\x1a"
# In these, the second byte of a character may be that of a backslash.
_DOUBLE_BYTE_ENCODINGS = ("cp932", "gb18030", "cp950")
_KANA = re.compile("[\u3041-\u30fa]{2}")
_JSON_TOKENS = re.compile(
    r"""\s*+[{\[](?:[][{}\s0-9,:.eE+-]++|true|false|null|"(?:[^"\\\n]++|\\["\\/bfnrtu])*+(?:"|\\?\Z))*+"""
)


def read_text(path: str | Path) -> str:
    """The text of a file, as ``decode`` gives it."""
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise too_large(str(path))
        data = Path(path).read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    return decode(data, str(path))


def decode(data: bytes, source: str) -> str:
    """Text without a byte-order mark, its lines ending in LF. ``source`` names the data in errors.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, unless it shows itself
    to be in an East Asian code page.
    """
    encoding = _wide_or_marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{source}: broken {error.encoding} text at byte {error.start}.") from None
        text = _legacy_text(data)
    text = _tidy(text)
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(f"{source}, line {line}: binary data where text was expected.")
    return text


def preview(head: bytes) -> str:
    """The text of a file's first bytes, which may stop inside a character or be no text at all."""
    if is_legacy(head):
        return _tidy(_legacy_text(head))
    return _tidy(head.decode(_wide_or_marked_encoding(head) or "utf-8", errors="replace"))


def is_legacy(data: bytes) -> bool:
    """Whether the data, which may stop inside a character, is in a code page: no file says in which."""
    return not _wide_or_marked_encoding(data) and _decoded(data, "utf-8") is None


def line_at(text: str, offset: int) -> int:
    """The number, from 1, of the line that holds a character."""
    return text.count("\n", 0, offset) + 1


def unreadable(path: str | Path, error: OSError) -> InputError:
    """The error for a file that could not be opened."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: no such file.")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{path}: this is a folder, and a file is needed.")
    return InputError(f"{path}: cannot be read ({error.strerror or error}).")


def unwritable(path: str | Path, error: OSError) -> InputError:
    """The error for a file that could not be written."""
    return InputError(f"{path}: cannot be written ({error.strerror or error}).")


def too_large(source: str) -> InputError:
    """The error for a file past the size limit."""
    return InputError(f"{source}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB for one file.")


def _wide_or_marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKED_ENCODINGS:
        if data.startswith(mark):
            return encoding
    # In unmarked UTF-16 that is mostly ASCII, every other byte is zero.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd and 0 not in odd:
        return "utf-16-be"
    return None


def _legacy_text(data: bytes) -> str:
    """Japanese shows in its kana. Other double-byte text shows where it would break the strings of JSON."""
    japanese = _decoded(data, "cp932")
    if japanese and _KANA.search(japanese):
        return japanese
    western = data.decode("cp1252", errors="replace")
    if "\\" in western and not _JSON_TOKENS.fullmatch(western):
        for encoding in _DOUBLE_BYTE_ENCODINGS:
            if (text := _decoded(data, encoding)) and _JSON_TOKENS.fullmatch(text):
                return text
    return western


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeDecodeError:
        return None


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
