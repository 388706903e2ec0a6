"""Decode text files in any common encoding, and build the errors for files that cannot be used."""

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
# In these encodings, a character's second byte may equal a backslash, which would break a JSON string.
_DOUBLE_BYTE_ENCODINGS = ("cp932", "gb18030", "cp950")
_KANA = re.compile("[\u3041-\u30fa]{2}")
_JSON_TOKENS = re.compile(
    r"""\s*+[{\[](?:[][{}\s0-9,:.eE+-]++|true|false|null|"(?:[^"\\\n]++|\\["\\/bfnrtu])*+(?:"|\\?\Z))*+"""
)


def read_text(path: str | Path) -> str:
    """Read a file and ``decode`` it. Raise ``InputError`` if it is unreadable, too large or binary."""
    try:
        if Path(path).stat().st_size > MAX_FILE_BYTES:
            raise too_large(str(path))
        data = Path(path).read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    return decode(data, str(path))


def decode(data: bytes, source: str) -> str:
    """Decode bytes to text with LF line endings and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, unless it is detected
    as an East Asian code page. ``source`` names the data in errors.

    Raises:
        InputError: The data is binary, or is invalid in the encoding that it declares.
    """
    encoding = _wide_or_marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{source}: broken {error.encoding} text at byte {error.start}.") from None
        text = _legacy_text(data)
    text = _normalise_lines(text)
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(f"{source}, line {line}: binary data where text was expected.")
    return text


def preview(head: bytes) -> str:
    """Decode a file's first bytes without raising. They may end inside a character, or be binary."""
    if is_legacy(head):
        return _normalise_lines(_legacy_text(head))
    return _normalise_lines(head.decode(_wide_or_marked_encoding(head) or "utf-8", errors="replace"))


def is_legacy(data: bytes) -> bool:
    """Return whether the data is in a legacy code page rather than Unicode. It may end inside a character."""
    return not _wide_or_marked_encoding(data) and _try_decode(data, "utf-8") is None


def line_at(text: str, offset: int) -> int:
    """Return the 1-based number of the line that holds ``text[offset]``."""
    return text.count("\n", 0, offset) + 1


def unreadable(path: str | Path, error: OSError) -> InputError:
    """Build the error for a file that could not be opened."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: no such file.")
    if isinstance(error, IsADirectoryError):
        return InputError(f"{path}: this is a folder, and a file is needed.")
    return InputError(f"{path}: cannot be read ({error.strerror or error}).")


def unwritable(path: str | Path, error: OSError) -> InputError:
    """Build the error for a file that could not be written."""
    return InputError(f"{path}: cannot be written ({error.strerror or error}).")


def too_large(source: str) -> InputError:
    """Build the error for a file above the size limit."""
    return InputError(f"{source}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB for one file.")


def _wide_or_marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zero bytes of UTF-16 reveal, or None."""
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
    """Decode text whose code page is unknown.

    It is Shift JIS if that yields kana. It is in another double-byte code page if only that yields valid
    JSON strings. Otherwise it is Windows-1252.
    """
    japanese = _try_decode(data, "cp932")
    if japanese and _KANA.search(japanese):
        return japanese
    western = data.decode("cp1252", errors="replace")
    if "\\" in western and not _JSON_TOKENS.fullmatch(western):
        for encoding in _DOUBLE_BYTE_ENCODINGS:
            if (text := _try_decode(data, encoding)) and _JSON_TOKENS.fullmatch(text):
                return text
    return western


def _try_decode(data: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeDecodeError:
        return None


def _normalise_lines(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
