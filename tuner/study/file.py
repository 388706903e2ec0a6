"""Reads TOML study files, the user's own and the built-in ones."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.core import installation, paths
from tuner.core.documents import check_version, read_small_text, unquoted
from tuner.core.errors import InputError, suggestion
from tuner.core.progress import notice
from tuner.study.layout import is_study
from tuner.study.settings import SettingError, Settings, check_settings
from tuner.study.toml_text import parse_toml, with_plain_spaces

FORMAT_VERSION = 1
MAX_FILE_BYTES = 16 << 20

BUILT_IN_FOLDER = installation.FOLDER / "studies"
STARTER_FOLDER = BUILT_IN_FOLDER / "starters"


@dataclass(frozen=True)
class StudyFile:
    """A parsed study file, with its text for pointing at the line of a fault."""

    path: Path
    text: str
    table: dict[str, Any]
    """Its keys and values, as yet unchecked."""

    @property
    def is_built_in(self) -> bool:
        return self.path.parent == BUILT_IN_FOLDER

    def settings(self, model: type[Settings] = Settings) -> Settings:
        """Check the file's keys against ``model``, with its paths made absolute."""
        with self.locating_errors():
            anchored = _with_absolute_paths(self.table, self.path.parent, model.PATH_KEYS)
            return check_settings({"name": self.path.stem} | anchored, model)

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Add this file and the line to an error about one of its keys."""
        try:
            yield
        except SettingError as error:
            raise _located(error, self.path, self.text) from None
        except InputError as error:
            key, _, cause = str(error).partition(": ")
            if re.fullmatch(r"target(\.\w+)?", key):
                raise _located(SettingError(key, cause), self.path, self.text) from None
            raise


def built_in_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN_FOLDER.glob("*.toml"))}


def find_study_file(name: str) -> Path:
    """Return the file of a built-in study, whatever the letter case of its name, or the user's file."""
    built_in = built_in_studies()
    if name in built_in:
        return built_in[name]
    if paths.is_file(name):
        return Path(name)
    for known, path in built_in.items():
        if known.lower() == name.lower():
            return path
    if is_study(Path(name)):
        raise InputError(
            f"{name} is a study directory, and goes on where it is: leave out --out. To go on elsewhere, "
            "copy it first."
        )
    hint = "" if name.lower().endswith(".toml") else f" {suggestion(name, built_in)}"
    raise InputError(f"{name}: no such study file or built-in study.{hint}")


def read_study_file(path: Path) -> StudyFile:
    text = read_small_text(path, MAX_FILE_BYTES)
    _warn_of_guessed_letters(path, text)
    table = {key.lower().replace("-", "_"): value for key, value in parse_toml(text, path).items()}
    check_version(table.pop("format_version", FORMAT_VERSION), FORMAT_VERSION, path)
    if isinstance(storage := table.get("storage"), str) and storage.strip() and "://" not in storage:
        table["storage"] = paths.absolute(storage, path.parent)
    return StudyFile(path, with_plain_spaces(text), _repair_pasted_values(table))


def _repair_pasted_values(table: dict[str, Any]) -> dict[str, Any]:
    """Unquote numbers and replace no-break spaces, under the keys that also take free text."""
    if isinstance(share := table.get("held_out"), str) and re.fullmatch(r"\s*(0|0?\.\d+)\s*", share):
        table["held_out"] = float(share)
    target = table["target"] if isinstance(table.get("target"), dict) else {}
    for key, value in target.items():
        if key in ("command", "param_format") and isinstance(value, str):
            pieces = re.split(r"""("[^"]*"|'[^']*')""", value)
            pieces[::2] = map(with_plain_spaces, pieces[::2])
            target[key] = "".join(pieces)
        elif key in ("timeout", "exit_codes", "maximize", "maximise"):
            target[key] = unquoted(value)
    return table


def _warn_of_guessed_letters(path: Path, text: str) -> None:
    """Warn that a file in a legacy code page may have been misread, since its encoding had to be guessed."""
    if text.isascii():
        return
    data = path.read_bytes()
    is_wide = b"\0" in data
    for number, line in enumerate(text.split("\n"), 1):
        if not is_wide and line.partition("#")[0].encode() not in data:
            guess = "Windows-1252" if line in data.decode("cp1252", errors="replace") else "Shift JIS"
            notice(f"Warning: {path} is not UTF-8, so line {number} was read as {guess}: {line.strip()}")
            return


def _with_absolute_paths(table: dict[str, Any], base: Path, path_keys: frozenset[str]) -> dict[str, Any]:
    """Make the paths in a study file absolute. They are relative to ``base``, the file's folder."""

    def place(value: str) -> str:
        return paths.absolute_pattern(value, base)

    def own_instance(value: str) -> str:
        """Resolve an instance of the user's own solver only if it is a file: it may be any text."""
        return place(value) if value and paths.exists(paths.absolute(value, base)) else value

    def start(value: str) -> str:
        """Resolve only an export or a study, so that a folder called C15 does not hide the shipped C15."""
        path = paths.absolute(value, base)
        return str(path) if paths.is_file(path) or is_study(path) else value

    def anchor(key: str, value: Any, listed: bool = False) -> Any:
        if isinstance(value, list):
            return [anchor(key, item, listed=True) for item in value]
        if not isinstance(value, str):
            return value
        if key == "starts":
            return start(value)
        return own_instance(value) if listed and "target" in table else place(value)

    return table | {key: anchor(key, table[key]) for key in table.keys() & path_keys}


def _located(error: SettingError, path: Path, text: str) -> InputError:
    """Add the line of the error's key. For ``space.a.b``, the file may spell out ``a.b`` or only ``b``."""
    parts = error.key.split(".")
    for start in range(len(parts)):
        key = re.escape(".".join(parts[start:])).replace("_", "[_-]")
        found = re.search(rf"""(?im)^[ \t\[]*["']?{key}["']?[ \t]*[=\].]""", text)
        if found:
            line = text.count("\n", 0, found.start()) + 1
            return InputError(f"{path}, line {line}: {error}")
    return error if path.parent == BUILT_IN_FOLDER else InputError(f"{path}: {error}")
