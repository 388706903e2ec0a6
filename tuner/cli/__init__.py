"""The ``dckp-tuner`` command line. Subcommand NAME is the function NAME in the module ``tuner.cli.NAME``."""

# ruff: noqa: E402

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Iterable
from typing import Annotated

from tuner.core.installation import require_unix

require_unix(SystemExit)

import typer

from tuner.core.errors import InputError, TunerError
from tuner.execution.interrupts import stop_on_signals

COMMANDS = (
    "experiment",
    "tune",
    "status",
    "export",
    "validate",
    "compare",
    "ablate",
    "report",
    "run",
    "solve",
    "heuristics",
    "reproduce",
    "select",
    "init",
    "generate",
    "describe",
    "check",
)


def application(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    """Build the command line. Loading only the command that is to run keeps its start quick."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    for name in commands:
        app.command()(getattr(importlib.import_module(f"tuner.cli.{name}"), name))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(metadata.version("dckp-tuner"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Tune heuristics for the knapsack problem with conflicts, or a solver of your own.

    For one family, the usual order is tune, validate, export, and then solve with the export; experiment does
    it all for several families. `dckp-tuner COMMAND --help` explains a command.
    """


def main() -> None:
    """Run the command line. The exit status is 0 on success, 2 for bad input, 130 if interrupted, else 1."""
    require_unix(SystemExit)
    # Runs have one thread each, and idle BLAS threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Garbage-collecting numba's and Optuna's objects would add most of a second to every exit.
    atexit.register(gc.freeze)
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with stop_on_signals():
            application([name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS)(
                prog_name="dckp-tuner"
            )
    except KeyboardInterrupt:
        sys.exit(130)
    except (InputError, TunerError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
