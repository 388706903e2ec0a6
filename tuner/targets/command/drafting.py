"""Drafts a study file for a program from its ``--help``."""

import json
import math
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from tuner.core import paths
from tuner.core.errors import InputError
from tuner.execution.process import run_process
from tuner.targets.command.help_text import Option, as_float, read_options
from tuner.targets.command.template import split_template
from tuner.targets.program import check_program

HELP_SECONDS = 20
SPREAD = 30
"""A very wide range is narrowed to the default divided and multiplied by this."""
GUESSED_SPREAD = 4
"""The same for the range that is suggested where the help gives none."""
UNSET = "unset"
"""The value with which an option is not passed. It is the default where the help names none."""

_NO_SEARCH_NAME = re.compile(
    r"help|version|verb|quiet|print|report|^stats|debug|dump|^check|profil|colou?rs?$|^log|file|output|^out|"
    r"seed|^random$|thread|parallel|(time|cpu|mem|solve)[-_]?lim(it)?$|^max(time|confl|sol)|realtime|"
    r"^(pre|binary|force|strict|build|copyright|mode|lemma-.*|parse.*|project|models|opt-mode|enum.*)$|toleran|gap"
)
_NO_SEARCH_HELP = re.compile(
    r"(?i)\b(print|verbos|debug|witness|proof|to (this |the given |a )?file|and exit|supported models|"
    r"unfounded set check|never stop|solutions?\b)"
)
"""Signs of an option that steers output, limits or the question itself, and not the search."""

_TEMPLATE = """\
# Drafted from `{asked}`.
# Before you tune, check the command, and remove every option that can change the answer.
# Paths are relative to this file. Flags of `dckp-tuner tune` take precedence.
format_version = 1

instances = "instances"    # a folder, a glob or a list
objective = "runtime"      # its CPU time; remove this line to minimise the last number that it prints
time_limit = 10            # of each run, in seconds
time = "10m"               # of the study

[target]
# {{params}} stands for all parameters that have no {{NAME}} of their own in the command.
command = {command}
{keys}

[space]
{space}
"""


@dataclass(frozen=True)
class Draft:
    text: str
    searched: int
    """The number of options in the space."""
    commented: int
    """The number of options that are there only as comments."""


@dataclass(frozen=True)
class _Entry:
    option: Option
    declaration: str
    """In TOML. It is empty if the help says too little even for a guess."""
    problem: str = ""
    """Why it is commented out."""


def draft_study(program: str, folder: Path) -> Draft:
    """Draft the study of ``program``, which may have arguments, for a file in ``folder``.

    Raises:
        InputError: If the program cannot be run, or its help lists no options.
    """
    words = [program] if paths.is_file(program) else list(split_template(program, "--from-help"))
    check_program(words[0], Path(), "the current folder")
    flag, text = _fullest_help(words)
    options = read_options(text)
    separators = Counter(
        (option.flag[: -len(option.name)], option.separator)
        for option in options
        if option.separator and len(option.name) > 1
    )
    dashes, separator = separators.most_common(1)[0][0] if separators else ("--", "=")
    entries = [_entry(option, dashes) for option in options]
    searched = [entry for entry in entries if not entry.problem]

    command = [_from_folder(word, folder, is_program=not position) for position, word in enumerate(words)]
    command += [f"{{{entry.option.name}}}" for entry in searched if entry.option.separator is None]
    command += ["{params}", *_seed_arguments(options), "{instance}"]
    param_format = f"{dashes}{{name}}{separator}{{value}}"
    keys = [f"param_format = {json.dumps(param_format)}"]
    if any(f'"{UNSET}"' in entry.declaration for entry in entries):
        keys.append(f'omit_value = "{UNSET}"    # an option with this value is not passed')
    if re.search(r"(?i)dimacs|\bsat solver", text):
        keys.append("exit_codes = [0, 10, 20, 30]    # SAT solvers give their answer as the exit status")
    asked = " ".join(" ".join([*words, flag]).split())
    filled = _TEMPLATE.format(
        asked=asked, command=_toml(command), keys="\n".join(keys), space=_space(entries)
    )
    return Draft(filled, len(searched), len(entries) - len(searched))


def _fullest_help(words: list[str]) -> tuple[str, str]:
    """Return the flag that lists the most options, and its text. Only flags that the help names are tried."""

    def ask(flag: str) -> str:
        try:
            finished = run_process([*words, flag], timeout=HELP_SECONDS)
        except OSError as error:
            raise InputError(f"{words[0]} could not start: {error.strerror}.") from None
        return f"{finished.stdout}\n{finished.stderr}"

    texts = {"--help": ask("--help")}
    if not (options := read_options(texts["--help"])):
        raise InputError(
            f"`{' '.join(words)} --help` lists no options. Start from `init --target command` instead."
        )
    for option in options:
        if re.fullmatch(r"h+help|(full|long|more|all)-?help|help-(verb|verbose|all|full|long)", option.name):
            texts[option.flag] = ask(option.flag)
        elif option.name == "help" and (levels := re.findall(r"(\d)=", option.help)):
            texts[f"--help={max(levels)}"] = ask(f"--help={max(levels)}")
    return max(texts.items(), key=lambda item: (len(read_options(item[1])), len(item[1])))


def _from_folder(word: str, folder: Path, *, is_program: bool) -> str:
    """Write a word of the command so that it names the same file when the command runs in ``folder``."""
    if paths.is_file(word) and not Path(word).is_absolute() and (os.sep in word or not is_program):
        word = paths.unmistakable(Path(os.path.relpath(word, folder)))
    return word.replace("{", "{{").replace("}", "}}")


def _seed_arguments(options: list[Option]) -> list[str]:
    for option in options:
        is_seed = option.name.endswith("seed") or re.search(r"(?i)\brandom seed$", option.help)
        if is_seed and option.separator:
            return f"{option.flag}{option.separator}{{seed}}".split()
    return []


def _entry(option: Option, dashes: str) -> _Entry:
    """Declare an option as a parameter. ``dashes`` is how the program's usual options begin."""
    declaration, problem = _declaration(option)
    is_switched_preprocessing = option.name == "pre" and option.negated
    if not is_switched_preprocessing and (
        _NO_SEARCH_NAME.search(option.name) or _NO_SEARCH_HELP.search(option.help)
    ):
        return _Entry(option, "", "These seem to steer output, limits or the answer, and not the search.")
    if option.separator and option.flag != dashes + option.name:
        return _Entry(option, "", "These are not spelt as param_format says.")
    return _Entry(option, declaration, problem)


def _declaration(option: Option) -> tuple[str, str]:
    """Return an option's declaration, and what is missing from the help if it is only a guess."""
    default, number = option.default, as_float(option.default)
    if option.separator is None:
        values = [option.flag, option.negated or UNSET]
        states = {"on": values[0], "true": values[0], "off": values[1], "false": values[1]}
        problem = "These take no value. To search one, also add its {NAME} to the command."
        return _choice(values, states.get((default or "").lower())), problem * (not option.negated)
    if option.choices:
        return _choice(list(option.choices), default), ""
    if option.low is not None and option.high is not None:
        if number is not None:
            return _range(option, number, option.low, option.high, SPREAD), ""
        if not option.is_real and option.high - option.low < 10:
            return _choice(list(map(str, range(int(option.low), int(option.high) + 1))), None), ""
    if number is None:
        return "", "The help gives no default for these, or no values."
    unbounded = "The help gives no range for these. The ranges here are guesses."
    if default in ("0", "1") and not option.is_real:
        return _choice(["0", "1"], default), unbounded
    high = 1 if 0 < number < 1 else math.inf
    guess = _range(option, number, 0 if number >= 0 else -math.inf, high, GUESSED_SPREAD)
    return guess, unbounded


def _choice(values: list[str], default: str | None) -> str:
    values = list(dict.fromkeys([default or UNSET, *values]))
    return f'{{ type = "categorical", values = {_toml(values)}, default = {_toml(values[0])} }}'


def _range(option: Option, default: float, low: float, high: float, spread: float) -> str:
    """Declare a number. A range too wide to search evenly is narrowed around the default, on a log scale."""
    is_real = option.is_real or not default.is_integer()
    log = False
    if default > 0 and high - low > max(spread * default, 1 if is_real else 100):
        low, high, log = max(low, default / spread, 0 if is_real else 1), min(high, default * spread), True
    elif high - low > 100 * max(abs(default), 1):
        reach = max(abs(default), 1) * spread
        low, high = max(low, min(default, 0)), min(high, default + reach)
    if is_real:
        low, high = min(float(f"{low:.6g}"), default), max(float(f"{high:.6g}"), default)
        kind, numbers = "real", [f"{number:.15g}" for number in (low, high, default)]
    else:
        kind, numbers = "integer", [str(round(number)) for number in (low, high, default)]
    return '{{ type = "{}", low = {}, high = {}, default = {}{} }}'.format(
        kind, *numbers, ", log = true" * log
    )


def _space(entries: list[_Entry]) -> str:
    """Write the parameters, and then the comments, grouped by their cause."""
    lines = []
    for problem in sorted({entry.problem for entry in entries}):
        lines += ["", f"# {problem}"] * bool(problem)
        for entry in (entry for entry in entries if entry.problem == problem):
            name = entry.option.name if "." not in entry.option.name else _toml(entry.option.name)
            line = f"{name} = {entry.declaration}" if entry.declaration else entry.option.flag
            about = "".join(filter(str.isprintable, entry.option.help))[:100].strip()
            lines.append("# " * bool(problem) + line + f"  # {about}" * bool(about))
    return "\n".join(lines)


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
