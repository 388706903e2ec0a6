"""The fingerprint of a command: its binaries, scripts and settings files, and those that its scripts name."""

import ast
import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from tuner.core import paths
from tuner.study.fingerprints import python_code
from tuner.study.fingerprints.digests import Fingerprint, digest, free_label

MAX_SCRIPT_BYTES = 1 << 20
MAX_FILES = 200

_BINARY_MARKS = b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"
_BINARY_SUFFIXES = {".jar", ".exe"}
_SCRIPT_SUFFIXES = {".py", ".sh", ".bash", ".r", ".jl", ".pl", ".rb", ".js", ".java", ".lua", ".m", ".awk"}
_SETTINGS_SUFFIXES = {
    ".toml",
    ".yaml",
    ".yml",
    ".json",
    ".ini",
    ".cfg",
    ".conf",
    ".set",
    ".prm",
    ".mod",
    ".mzn",
}
_OUTPUT = re.compile(r"(?i)^-o$|(?<![a-z])(out|output|log|results?|stats|solution|trace|calls)(?![a-z])")
# An upgrade of these is no edit of the target.
_INTERPRETER = re.compile(
    r"(python|pypy|perl|ruby|lua)[\d.]*|(ba|da|z|k)?sh|env|Rscript|R|java|julia|node|uv|timeout|time|nice|taskset"
)
_SYSTEM_FOLDERS = "/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/"
_QUOTED_OR_COMMENT = re.compile(
    r"""("(?:\\.|[^"\\])*"|'[^']*'|^#!.*)|(?:^|\s)#(?!\s*(?:SBATCH|include)).*|^\s*//.*"""
)
_WORD = re.compile(r"""[^\s"'`=(){}\[\]<>|&;,]+""")


def of_command(words: Sequence[str], folder: Path) -> Fingerprint:
    """Other files that it names are left out, since it may write to them."""
    program = shutil.which(words[0]) if os.sep not in words[0] else folder / words[0]
    files = [Path(program)] if program and paths.is_file(program) else []
    for before, word in pairwise(words):
        path = folder / word.rpartition("=")[2]
        is_input = not _OUTPUT.search(word.replace(f"{path.parent}/", "")) and not (
            before.startswith("-") and _OUTPUT.search(before)
        )
        if is_input and path.suffix.lower() in _SETTINGS_SUFFIXES and paths.is_file(path):
            files.append(path)
        elif before == "-m":
            files += python_code.module_files(f"{word}.__main__", folder)
        elif is_program(path):
            files.append(path)
        else:
            files += programs_named(word, [folder], search_path=True)
    return of_files(files, folder)


def of_files(files: Iterable[Path], folder: Path) -> Fingerprint:
    """``folder`` is where the programs run."""
    found: Fingerprint = {}
    seen = set()
    pending = list(files)
    while pending and len(found) < MAX_FILES:
        named = pending.pop(0)
        path = Path(os.path.realpath(named))
        if path in seen or _INTERPRETER.fullmatch(named.name):
            continue
        seen.add(path)
        try:
            content, more = _read(path, folder)
        except OSError:
            continue
        found[free_label(f"the file {named.name}", found)] = {"content": content}
        pending += more
    return found


def programs_named(text: str, folders: Sequence[Path], search_path: bool = False) -> Iterator[Path]:
    """The programs that words of ``text`` name, also behind a variable, as in ``$HERE/bin/solver``."""
    for word in dict.fromkeys(_WORD.findall(text)):
        relative = re.sub(r"^(\$\w+)?/", "", word)
        places = [
            paths.absolute(name, folder) for name in dict.fromkeys([word, relative]) for folder in folders
        ]
        if search_path and os.sep not in word and (installed := shutil.which(word)):
            places.append(Path(installed))
        own = (place for place in places if not str(place).startswith(_SYSTEM_FOLDERS))
        if program := next(filter(is_program, own), None):
            yield program


def is_program(path: Path) -> bool:
    if not paths.is_file(path):
        return False
    if path.suffix.lower() in _SCRIPT_SUFFIXES | _BINARY_SUFFIXES:
        return True
    try:
        with path.open("rb") as file:
            return file.read(4).startswith((b"#!", *_BINARY_MARKS))
    except OSError:
        return False


def _read(path: Path, folder: Path) -> tuple[str, list[Path]]:
    """A file's digest, and the programs that it uses."""
    with path.open("rb") as file:
        data = file.read(MAX_SCRIPT_BYTES + 1)
        if len(data) > MAX_SCRIPT_BYTES or b"\0" in data:
            file.seek(0)
            return hashlib.file_digest(file, "sha256").hexdigest()[:32], []
    folders = [path.parent, folder]
    is_python = path.suffix == ".py" or re.match(rb"#!.*python", data)
    if is_python and (tree := python_code.parse(path)):
        texts = [n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and isinstance(n.value, str)]
        used = [*python_code.imported_files(tree, path.parent), *programs_named(" ".join(texts), folders)]
        return digest(ast.unparse(tree)), used
    lines = data.decode("latin-1").splitlines()
    stripped = (_QUOTED_OR_COMMENT.sub(lambda match: match[1] or "", line).strip() for line in lines)
    text = "\n".join(filter(None, stripped))
    is_script = path.suffix.lower() not in _SETTINGS_SUFFIXES
    return digest(text), list(programs_named(text, folders, search_path=True)) if is_script else []
