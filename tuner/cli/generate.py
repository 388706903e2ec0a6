"""The ``generate`` command."""

from pathlib import Path
from typing import Annotated

import typer

from tuner.core.errors import InputError

_SUFFIXES = {"set-I": ".txt", "set-II": ".dat", "json": ".json", "lp": ".lp", "mps": ".mps"}


def generate(
    family: Annotated[
        str, typer.Argument(metavar="FAMILY", help="set-I, SC, SR, C1, C3, C10, C15, R1, R3, R10 or R15.")
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write to.")],
    count: Annotated[int, typer.Option(metavar="N", help="How many instances.")] = 24,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same instances.")] = 0,
    file_format: Annotated[
        str | None, typer.Option("--format", metavar="FORMAT", help="set-I, set-II, json, lp or mps.")
    ] = None,
) -> None:
    """Generate random instances like those of a published family.

    The instances cover the family's sizes and densities, and are written in its published format unless you
    give --format. Each file's path is printed.

    Example: `dckp-tuner generate SC --count 24 --out data`
    """
    from instances import families
    from instances.formats import format_named, write_instance

    family = families.family_named(family)
    file_format = format_named(file_format or ("set-I" if family == "set-I" else "set-II"))
    generated = families.generate(family, count, seed)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be used as a folder ({error.strerror}).") from None
    for named in generated:
        path = out / (named.name + _SUFFIXES[file_format])
        write_instance(named.instance, path, file_format)
        print(path)
