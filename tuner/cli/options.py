"""Options and behaviour that several commands share."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from tuner.core.errors import InputError
from tuner.core.passwords import hide_passwords
from tuner.core.paths import absolute_pattern
from tuner.core.progress import notice

StudyDirectory = Annotated[Path, typer.Argument(metavar="DIR", help="A study directory.")]
Instances = Annotated[
    list[str] | None, typer.Option(metavar="PATH", help="A file, folder, glob or archive. May be repeated.")
]
MoreInstances = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")]
BestKnown = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="CSV",
        help="Best-known profits, to which gaps are measured. Of several files, the greatest value counts.",
    ),
]
Conflicts = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A table of conflicting pairs, if the instance is a table of items."),
]
Capacity = Annotated[
    str | None,
    typer.Option(
        metavar="NUMBER", help="The knapsack's capacity, if the file has none or to replace its own."
    ),
]
Edges = Annotated[
    str | None,
    typer.Option(metavar="MEANING", help="What an edge of a graph means: conflicts or compatible."),
]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="The limit of each run.")]
WorkLimit = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="In place of a time limit, for repeatable runs. 1000000 is about a second."
    ),
]
Seeds = Annotated[int, typer.Option(metavar="N", help="Runs per configuration and instance.")]
Sample = Annotated[int | None, typer.Option(metavar="N", help="Use a fixed random sample of N instances.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", metavar="N", help="Runs made at the same time; -1 is all cores.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
Stages = Annotated[
    list[str] | None, typer.Option("--stage", metavar="FILE.py:NAME", help="Load a stage of your own.")
]
MaxWork = Annotated[
    int | None, typer.Option(metavar="N", help="As --max-seconds, if the work limit was tuned.")
]
MaxSeconds = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="If the time limit was tuned, take the best configuration whose limit is at most this.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def instance_paths(given: list[str] | None, more: list[str] | None) -> str | list[str] | None:
    """Return the absolute paths of ``--instances``. ``more`` is the rest of an expanded glob."""
    if more and not given:
        raise InputError(f"Unexpected argument {more[0]!r}.")
    if "" in (given or []):  # as from a shell variable that is not set
        raise InputError("A path of instances is empty. For the current folder, write a dot.")
    paths = [absolute_pattern(path) for path in [*(given or []), *(more or [])]]
    return paths[0] if len(paths) == 1 else paths or None


def with_expansion(flag: str, given: list[str], more: list[str] | None) -> list[str]:
    """Return a flag's values with the further words of its glob, and take those out of ``more``."""
    values, current, awaits_value = list(given), "", False
    for word in sys.argv[1:]:
        if word.startswith("-"):
            current, equals, _ = word.partition("=")
            awaits_value = not equals
        elif awaits_value:
            awaits_value = False
        elif current == flag and more and word in more:
            more.remove(word)
            values.append(word)
    return values


def best_known_paths(given: list[Path] | None, more: list[str] | None) -> list[Path] | None:
    """Return ``given``, and the further files of ``--best-known a.csv b.csv``."""
    return [Path(path) for path in with_expansion("--best-known", list(map(str, given or [])), more)] or None


def command_line() -> list[str]:
    """Return the command that is running, fit to be stored and shown: without the password of a URL."""
    return ["dckp-tuner", *map(hide_passwords, sys.argv[1:])]


@contextmanager
def resumable(state: Callable[[], str] = str) -> Iterator[None]:
    """On Ctrl-C or SIGTERM, show the state that was reached and how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        notice(f"\nInterrupted; finished runs are stored.{state()}")
        notice(f"To resume, repeat the command: {shlex.join(command_line())}")
        raise typer.Exit(130) from None
