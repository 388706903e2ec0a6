"""The options of a scenario, as irace's and SMAC's readers both look them up."""

import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from tuner.core.conditions import Scalar, as_number, as_text
from tuner.core.errors import InputError
from tuner.targets.scenario.files import located
from tuner.targets.words import split_words

Default = TypeVar("Default", int, float, None)

_TRUTH = {"true": 1, "t": 1, "yes": 1, "false": 0, "f": 0, "no": 0}


def plain_name(option: str) -> str:
    """Return an option's name in lower case and without dashes and underscores, which never matter."""
    return re.sub(r"[-_]", "", option).lower()


class Entry(NamedTuple):
    """One option, as the user wrote it."""

    spelling: str
    values: Sequence[Scalar]
    line: int | None = None
    """The line in the scenario file, or None for an option that was given with ``--option``."""


class Options:
    """A scenario's options by name.

    Each getter converts an option to one type. It returns the default if the option is not set, and raises
    an InputError that names the line if the value does not fit.
    """

    def __init__(self, file: Path, entries: dict[str, Entry]) -> None:
        self.file, self.entries = file, entries

    def place(self, name: str) -> str:
        """Say where and how the option was written, for the start of a message."""
        if name not in self.entries:
            return f"{self.file}: {name}"
        spelling, _, line = self.entries[name]
        return f"{self.file}, line {line}: {spelling}" if line else f"--option {spelling}"

    def error(self, name: str, cause: str) -> InputError:
        return InputError(f"{self.place(name)}: {cause}")

    def is_overridden(self, name: str) -> bool:
        return name in self.entries and self.entries[name].line is None

    def values(self, name: str) -> Sequence[bool | int | float | str]:
        """Return the option's values, without missing and empty ones."""
        written = self.entries[name].values if name in self.entries else []
        return [value for value in written if value is not None and value != ""]

    def text(self, name: str, default: str = "") -> str:
        value = self._single(name)
        if not isinstance(value, str | None):
            raise self.error(name, f"expected text in quotes, not {as_text(value)}")
        return value or default

    def words(self, name: str) -> list[str]:
        """Split the option's values into arguments, as a shell would."""
        with located(self.place(name)):
            return [word for value in self.values(name) for word in split_words(as_text(value))]

    def flag(self, name: str, default: bool) -> bool:
        value = self._single(name)
        truth = default if value is None else _TRUTH.get(str(value).lower(), as_number(value))
        if truth not in (0, 1):
            raise self.error(name, f"expected 0, 1, TRUE or FALSE, not {value!r}")
        return bool(truth)

    def number(
        self, name: str, default: Default, least: float = 0, most: float = sys.float_info.max
    ) -> float | Default:
        value = self._single(name)
        if value is None:
            return default
        number = as_number(value)
        if number is None or not least <= number <= most:
            bound = f" of at least {least:g}" if math.isfinite(least) else ""
            raise self.error(name, f"expected a number{bound}, not {value!r}")
        return number

    def whole_number(
        self, name: str, default: Default, least: int = 0, most: int = 2**31 - 1
    ) -> int | Default:
        number = self.number(name, None, least)
        if number is not None and (number > most or not math.isclose(number, round(number), rel_tol=1e-12)):
            raise self.error(name, f"expected a whole number from {least} to {most}, not {as_text(number)}")
        return default if number is None else round(number)

    def _single(self, name: str) -> Scalar:
        values = self.values(name)
        if len(values) > 1:
            raise self.error(name, f"expected one value, not {len(values)}")
        return values[0] if values else None
