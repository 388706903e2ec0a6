"""Command templates. They are split before their placeholders are filled, so no value can add an argument."""

import re
import shlex
from collections.abc import Mapping, Sequence

from tuner.core.errors import InputError
from tuner.core.target import Value, plain_number

_BRACES = re.compile(r"\{\{|\}\}|\{([^{}\s]+)\}|[{}]")
_SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|<|[12&]?>.*")


def split_template(template: str | Sequence[str], key: str) -> tuple[str, ...]:
    """Return the words of a template: a list, or a string with shell quoting. Errors name the ``key``."""
    if isinstance(template, str):
        words = _split_string(template, key)
    elif isinstance(template, list | tuple) and all(isinstance(word, Value) for word in template):
        words = [format_value(word) for word in template]
    else:
        raise InputError(f"{key} must be a string or a list of strings.")
    if not words or not words[0]:
        raise InputError(f"{key} is empty.")
    for word in words:
        if any(piece[0] in ("{", "}") for piece in _BRACES.finditer(word)):
            raise InputError(f"{key}: {word!r} has a brace that is no placeholder. Write it as {{{{ or }}}}.")
    return tuple(words)


def placeholders(*words: str) -> list[str]:
    """Return the names of the placeholders in ``words``."""
    return [piece[1] for word in words for piece in _BRACES.finditer(word) if piece[1]]


def fill(words: Sequence[str], values: Mapping[str, Value]) -> list[str]:
    """Fill the placeholders. Drop a word whose placeholder has no value, and the option in front of it."""
    arguments: list[str] = []
    for position, word in enumerate(words):
        if all(name in values for name in placeholders(word)):
            arguments.append(
                _BRACES.sub(lambda piece: format_value(values[piece[1]]) if piece[1] else piece[0][0], word)
            )
        elif position and not word.startswith("-") and is_bare_option(words[position - 1]):
            arguments.pop()
    return arguments


def format_value(value: Value) -> str:
    """Write a value as an argument: ``true`` or ``false``, text as it is, a number without an exponent."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return value if isinstance(value, str) else plain_number(value)


def is_bare_option(word: str) -> bool:
    """Tell whether ``word`` is an option whose value, if it has one, is the next word."""
    return re.fullmatch(r"--?[A-Za-z][^={}]*", word) is not None


def _split_string(template: str, key: str) -> list[str]:
    try:
        words = shlex.split(template.replace("\\\n", " "))
    except ValueError as error:
        raise InputError(f"{key}: {error}.") from None
    for word in words:
        if _SHELL_OPERATOR.fullmatch(word):
            raise InputError(
                f"{key}: {word!r} needs a shell, and none is used. Put the pipeline in a script, "
                "or give the command as a list if the program takes this as an argument."
            )
    return words
