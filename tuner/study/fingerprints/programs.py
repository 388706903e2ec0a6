"""Fingerprints a command: its binaries, scripts and settings files, and the programs that these name."""

import ast
import hashlib
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from tuner.core import paths
from tuner.study.fingerprints import python_code
from tuner.study.fingerprints.digests import Fingerprint, digest, unused_label

MAX_SCRIPT_BYTES = 1 << 20
MAX_FILES = 200

# How ELF and Mach-O executables begin.
_MAGIC_NUMBERS = b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"
_PROGRAM_SUFFIX = re.compile(r"(?i)\.(jar|exe|py|sh|bash|r|jl|pl|rb|js|java|lua|m|awk)")
_SETTINGS_SUFFIX = re.compile(r"(?i)\.(toml|ya?ml|json|ini|cfg|conf|set|prm|mod|mzn)")
_OUTPUT_NAME = re.compile(r"(?i)^-o$|(?<![a-z])(out|output|log|results?|stats|solution|trace|calls)(?![a-z])")
# Interpreters and launchers are skipped, since upgrading one is no edit of the target.
_INTERPRETER = re.compile(
    r"(python|pypy|perl|ruby|lua)[\d.]*|(ba|da|z|k)?sh|env|Rscript|R|java|julia|node|uv|timeout|time|nice|taskset"
)
_SYSTEM_FOLDERS = "/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/"
_QUOTED_OR_COMMENT = re.compile(
    r"""("(?:\\.|[^"\\])*"|'[^']*'|^#!.*)|(?:^|\s)#(?!\s*(?:SBATCH|include)).*|^\s*//.*"""
)
_WORD = re.compile(r"""[^\s"'`=(){}\[\]<>|&;,]+""")


def of_command(words: Sequence[str], folder: Path) -> Fingerprint:
    """Return the fingerprint of the command line ``words``, which runs in ``folder``.

    It covers the program, and the programs and settings files among the arguments. Other files, and those
    whose name or option suggests output, are left out, since the command may write to them.
    """
    program = shutil.which(words[0]) if os.sep not in words[0] else folder / words[0]
    files = [Path(program)] if program and paths.is_file(program) else []
    for before, word in pairwise(words):
        path = folder / word.rpartition("=")[2]
        option = before if before.startswith("-") else ""
        is_output = _OUTPUT_NAME.search(option) or _OUTPUT_NAME.search(word.replace(f"{path.parent}/", ""))
        if not is_output and _SETTINGS_SUFFIX.fullmatch(path.suffix) and paths.is_file(path):
            files.append(path)
        elif before == "-m":
            files += python_code.module_files(f"{word}.__main__", folder)
        elif is_program(path):
            files.append(path)
        else:
            files += programs_named(word, [folder], search_path=True)
    return of_files(files, folder)


def of_files(
    files: Iterable[Path], folder: Path, import_path: Sequence[Path] = (), skipped: Collection[Path] = ()
) -> Fingerprint:
    """Return the fingerprint of ``files``, and of the programs and modules that they use in turn.

    Args:
        files: Where to start.
        folder: The working directory of the programs.
        import_path: Where the user's own Python modules are sought, besides the folder of the importing file.
        skipped: Resolved paths of files to leave out.
    """
    found: Fingerprint = {}
    seen = set(skipped)
    pending = list(files)
    while pending and len(found) < MAX_FILES:
        named = pending.pop(0)
        path = Path(os.path.realpath(named))
        if path in seen or _INTERPRETER.fullmatch(named.name):
            continue
        seen.add(path)
        try:
            content, used = _digest_file(path, folder, import_path)
        except OSError:
            continue
        found[unused_label(f"the file {named.name}", found)] = {"content": content}
        pending += used
    return found


def programs_named(text: str, folders: Sequence[Path], search_path: bool = False) -> Iterator[Path]:
    """Yield the programs in ``folders`` that words of ``text`` name, also as in ``$HERE/bin/solver``.

    With ``search_path``, a bare name is also sought on the ``PATH``. The system's own programs are skipped.
    """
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


def used_by_python(tree: ast.Module, file: Path, folder: Path, import_path: Sequence[Path]) -> Iterator[Path]:
    """Yield the modules that Python code in ``file`` imports, and the programs that its strings name."""
    for start in file.parent, *import_path:
        yield from filter(python_code.is_users_code, python_code.imported_files(tree, start))
    yield from programs_named(" ".join(python_code.texts_in(tree)), [file.parent, folder])


def is_program(path: Path) -> bool:
    """Tell by its suffix or its first bytes whether ``path`` is a script or an executable."""
    if not paths.is_file(path):
        return False
    if _PROGRAM_SUFFIX.fullmatch(path.suffix):
        return True
    try:
        with path.open("rb") as file:
            return file.read(4).startswith((b"#!", *_MAGIC_NUMBERS))
    except OSError:
        return False


def _digest_file(path: Path, folder: Path, import_path: Sequence[Path]) -> tuple[str, list[Path]]:
    """Return the digest of a file, without comments and blank lines if it is text, and the files it uses."""
    with path.open("rb") as file:
        data = file.read(MAX_SCRIPT_BYTES + 1)
        if len(data) > MAX_SCRIPT_BYTES or b"\0" in data:
            file.seek(0)
            return hashlib.file_digest(file, "sha256").hexdigest()[:32], []
    is_python = path.suffix == ".py" or re.match(rb"#!.*python", data)
    if is_python and (tree := python_code.parse(data)):
        return digest(ast.unparse(tree)), list(used_by_python(tree, path, folder, import_path))
    lines = data.decode("latin-1").splitlines()
    stripped = (_QUOTED_OR_COMMENT.sub(lambda match: match[1] or "", line).strip() for line in lines)
    text = "\n".join(filter(None, stripped))
    used = programs_named(text, [path.parent, folder], search_path=True)
    return digest(text), [] if _SETTINGS_SUFFIX.fullmatch(path.suffix) else list(used)
