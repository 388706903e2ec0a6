"""Reads a program's options, with their ranges and defaults, from the text of its ``--help``.

It knows the layouts of CaDiCaL, MiniSat, clasp, Boost.Program_options, argparse and click.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_BOUND = rf"{_NUMBER}|-?inf|[iu]max|imin"
_RANGE = (
    rf"(?:(?P<open>\()\s*)?(?P<low>{_BOUND})\s*(?:\.\.\.?|<=x<=)\s*"
    rf"(?:(?P<high>{_BOUND})|(?=\]))(?:\s*(?P<closed>\)))?"
)
_DASHED_RANGE = r"\[(?P<low>\d+)-(?P<high>\d+)\]"
_ENTRY_START = re.compile(r"( {0,8}|\t)--?(?:\[no-\])?[A-Za-z]")
_FLAG = re.compile(r"(?<![\w<{|-])(--?)(\[no-\])?([A-Za-z][\w.-]*)")
_CHOICES = re.compile(r"[{\[<]([\w.+-]+(?:\s*[|,]\s*[\w.+<>-]+)+)[}\]>]")
_NAMED_CHOICES = re.compile(r"(?i)(?:values|one of|choices):? ((?:[\w.+-]+, )+[\w+-]+)")
_DEFAULTS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"\(=([^()\s]+)\)",
        r"[(\[]default(?: is|s to)?[:= ]\s*['\"]?([^\s'\";)\]]+)['\"]?\s*[;)\]]",
        r"\bdefault(?: is|s to|:| =)\s*['\"]?([^\s'\";,)\]]*\w)",
    )
]
_TRAILING_DEFAULT = re.compile(r"\[([\w.+-]+)\]$")
_BOOLEAN_WORDS = [("false", "true"), ("off", "on"), ("no", "yes")]
_DOES_SOMETHING = re.compile(
    r"(?i)(perform|use|enable|do|turn|allow|always|carry|regularly|remove|update|run \w+ during)\b"
)
"""How the description of a switch begins, where its only sign of a type is a default of 0 or 1."""


@dataclass(frozen=True)
class Option:
    """An option, with as much as its help says. What it does not say is None or empty."""

    flag: str
    """Its longest spelling, with the dashes."""
    help: str = ""
    separator: str | None = None
    """What stands between flag and value: "=" or " ". None means that it takes no value."""
    negated: str = ""
    """The flag that turns a switch off, such as ``--no-restarts``."""
    default: str | None = None
    choices: tuple[str, ...] = ()
    low: float | None = None
    high: float | None = None
    """A bound is infinite if the help says that there is none."""
    is_real: bool = False

    @property
    def name(self) -> str:
        return self.flag.lstrip("-")


def read_options(text: str) -> list[Option]:
    """Return the options that a help text lists, each name once."""
    options: dict[str, Option] = {}
    for lines in _entries(text):
        option = _option(lines)
        options.setdefault(option.name, option)
    return list(options.values())


def as_float(text: str | None) -> float | None:
    """Return the finite number that ``text`` spells, or None."""
    return float(text) if text and re.fullmatch(_NUMBER, text) and math.isfinite(float(text)) else None


def _entries(text: str) -> Iterator[list[str]]:
    """Yield the lines of each option: one that starts with a flag, and those indented further."""
    entry: list[str] = []
    for line in filter(str.strip, re.sub(r"\x1b\[[\d;]*m", "", text).splitlines()):
        indent = _indent(line)
        is_detail = bool(entry) and indent > _indent(entry[0])
        # GNU programs indent a long flag that has no short one, and set its description apart.
        if _ENTRY_START.match(line) and (not is_detail or re.match(r"\s*--\S+( \S+)?(\s\s|$)", line)):
            yield from filter(None, [entry])
            entry = [line[:500]]
        elif is_detail:
            entry.append(line[:500])
        else:
            yield from filter(None, [entry])
            entry = []
    yield from filter(None, [entry])


def _indent(line: str) -> int:
    return len(line.expandtabs()) - len(line.expandtabs().lstrip())


def _option(lines: list[str]) -> Option:
    first = re.sub(r"\s+= <", "=<", lines[0].strip())  # MiniSat aligns its equals signs
    head, *rest = re.split(r"\s\s+|\t|: |(?<=\d) (?=[a-z]{2})|(?<=>) (?=[\[(])", first, maxsplit=1)
    summary = "".join(rest).lstrip(": ")
    details = [line.strip() for line in lines[1:]]
    description = " ".join(" ".join([summary, *details]).split())
    flags = list(_FLAG.finditer(head))
    names = {flag[3] for flag in flags}
    negations = [flag for flag in flags if flag[3].startswith("no-") and flag[3][3:] in names]
    flag = max((flag for flag in flags if flag not in negations), key=lambda flag: len(flag[3]))
    argument = _FLAG.sub("", head[flag.start() :]).strip(" ,/|").lstrip("]")
    negated = f"{flag[1]}no-{flag[3]}" if flag[2] or negations else ""
    separator = None if negated or not argument else "=" if "=" in argument[:2] else " "
    default = _default(f"{argument} {description}", summary, description)
    option = Option(flag[1] + flag[3], description, separator, negated, default)
    if separator is None:
        return option
    return _with_domain(option, argument, _argument_syntax(details, otherwise=description))


def _argument_syntax(details: list[str], otherwise: str) -> str:
    """Return the values that clasp lists on a line such as ``<arg>: {a|b}[,<n>]``.

    It is empty if the argument needs several parts. Without such a line, the result is ``otherwise``.
    """
    line = next((line for line in details if re.match(r"<\w+> *:", line)), None)
    if line is None:
        return otherwise
    syntax = re.match(r"<\w+> *: *(?:<\w+ )?(\{[^{}]*\})(?!>?,)", line)
    return syntax[1] if syntax else ""


def _default(text: str, summary: str, description: str) -> str | None:
    found = [pattern.search(text) for pattern in _DEFAULTS]
    found += [_TRAILING_DEFAULT.search(summary.strip())]
    found += [_TRAILING_DEFAULT.search(description)] * ("<" not in description)
    return next((match[1] for match in found if match and match[1] != "None"), None)


def _with_domain(option: Option, argument: str, text: str) -> Option:
    """Add the values or the range that the flag's ``argument`` gives, or else the ``text`` about it."""
    default, number = option.default, as_float(option.default)
    is_real = bool(re.search(r"(?i)double|float|real", argument)) or "." in (default or "")
    option = replace(option, is_real=is_real and "int" not in argument.lower())
    for words in _BOOLEAN_WORDS:
        if (default or "").lower() in words and not _CHOICES.search(f"{argument} {text}"):
            return replace(option, choices=words, default=str(default).lower())
    for place in argument, text:
        listed = _CHOICES.search(place) or _NAMED_CHOICES.search(place)
        if listed and (number is None or default in _values(listed)):
            values = [*_values(listed), *filter(None, [default]), *["no"] * argument.endswith("|no")]
            return replace(option, choices=tuple(dict.fromkeys(values)))
        if found := re.search(_RANGE, place) or re.search(_DASHED_RANGE, place):
            return _with_range(option, found.groupdict())
    if default in ("0", "1") and ("bool" in argument.lower() or _DOES_SOMETHING.match(option.help)):
        return replace(option, choices=("0", "1"))
    return option


def _values(listed: re.Match[str]) -> list[str]:
    return [value for value in re.split(r"\s*[|,]\s*", listed[1]) if "<" not in value]


def _with_range(option: Option, found: dict[str, str | None]) -> Option:
    """Add a range. An end that it excludes, as in ``(0 .. 1)``, is moved a little toward the default."""
    low, high, default = as_float(found["low"]), as_float(found["high"]), as_float(option.default)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    is_real = option.is_real or "." in f"{found['low']}{found['high']}"
    if is_real and default is not None:
        low = low + (default - low) / 20 if found.get("open") and math.isfinite(low) else low
        high = high - (high - default) / 20 if found.get("closed") and math.isfinite(high) else high
    if low > high or (default is not None and not low <= default <= high):
        return option
    return replace(option, low=low, high=high, is_real=is_real)
