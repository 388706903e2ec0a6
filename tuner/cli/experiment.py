"""The ``experiment`` command."""

import sys
import textwrap
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.cli import options
from tuner.cli.display import table
from tuner.cli.setting_flags import settings_from_flags, with_setting_flags
from tuner.core import paths
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.study.file import built_in_studies

if TYPE_CHECKING:
    from tuner.experiments.results import Experiment


@with_setting_flags(without={"scenario", "options", "from_scratch", "results"})
def experiment(
    studies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="STUDY...",
            help="One for each family: a built-in study such as SC or SC-paper, or a TOML study file.",
        ),
    ] = None,
    repeats: Annotated[
        int | None, typer.Option(metavar="N", help="How often each family is tuned (3, or as before).")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="By default runs/experiment.")
    ] = None,
    instance_sets: Annotated[
        list[str] | None,
        typer.Option(
            "--instance-set",
            metavar="NAME=PATH",
            help="A family of your own, on which the one study is tuned. Repeat it for each family.",
        ),
    ] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Re-run at most N instances of each family.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Re-runs per configuration and instance.")] = 1,
    pooled: Annotated[bool, typer.Option(help="Also tune on all families together.")] = True,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only state the cost.")] = False,
    scheduler: options.Scheduler = None,
    allow_changed_target: Annotated[
        bool, typer.Option("--allow-changed-target", help="Resume although the solver was edited.")
    ] = False,
    as_json: options.AsJson = False,
    **flags: Any,
) -> None:
    """Tune several families repeatedly, and test every winner on every family.

    Tunes each study from scratch with several seeds, exports each family's best winner, runs all winners and
    the baselines on each family's held-out instances, and writes a report with tables for a paper. A budget
    is that of one study. Repeat the command to resume; more repeats or a larger budget extend it.

    Example: `dckp-tuner experiment SC-paper SR-paper --repeats 3 --runs 200 --out paper`
    """
    subjects, more = _studies_and_expansions(studies or [])
    given = settings_from_flags(flags, more)
    with options.resumable():
        from tuner.api.experiment import carry_out, plan_experiment
        from tuner.core.documents import to_json
        from tuner.experiments.cost import cost_statement

        sets, command = _by_name(instance_sets or []), options.command_line()
        design, cost = plan_experiment(subjects, given, out, sets, repeats, sample, seeds, pooled, command)
        (print if dry_run else notice)(cost_statement(design, cost, on_cluster=scheduler is not None))
        if dry_run:
            return
        result = carry_out(design, cost, given.get("jobs"), scheduler, allow_changed_target)
    print(to_json(result.summary()) if as_json else _result_text(result), end="")
    if result.failures:
        notice(
            f"Error: the results lack what failed: {'; '.join(result.failures)}. Repeat the command to retry."
        )
        raise typer.Exit(1)


def _studies_and_expansions(words: list[str]) -> tuple[list[str], list[str]]:
    """Tell the studies from the further files that the shell made of a pattern, as in --instances data/*."""
    leading = list(takewhile(lambda word: not word.startswith("-"), sys.argv[1:]))
    built_in = [name.lower() for name in built_in_studies()]

    def is_study(word: str) -> bool:
        return (
            word in leading
            or word.lower() in built_in
            or word.lower().endswith(".toml")
            or not paths.exists(word)
        )

    return list(filter(is_study, words)), [word for word in words if not is_study(word)]


def _by_name(instance_sets: list[str]) -> dict[str, Any]:
    """Read the values of --instance-set. A name that is repeated collects its paths."""
    found: dict[str, list[str]] = {}
    for entry in instance_sets:
        name, _, path = entry.partition("=")
        if not name.strip() or not path:
            raise InputError(f"--instance-set {entry}: write NAME=PATH, such as small=data/small.")
        found.setdefault(name.strip(), []).append(path)
    return {name: options.instance_paths(listed, None) for name, listed in found.items()}


def _result_text(result: "Experiment") -> str:
    from tuner.experiments.captions import held_out_conditions, starts_sentence
    from tuner.experiments.report import pooling_sentence, verdict_lines
    from tuner.experiments.transfer_tables import MATRIX_LEGEND, transfer_matrix

    matrix = transfer_matrix(result)
    rows = [["" if cell is None else str(cell) for cell in row] for row in matrix.rows]
    exports = [
        f"Best for {tuned.name}: {Path(result.directory, tuned.export)}"
        + f", which is {tuned.best.start}, a start" * bool(tuned.best.start)
        for tuned in result.tuned
    ]
    paragraphs = [
        table(["Mean cost, tested on", *matrix.header[1:]], rows),
        _wrapped(
            [
                held_out_conditions(result.tested),
                f"{MATRIX_LEGEND} {starts_sentence(result)}",
                *(f"Warning: {w}" for w in result.warnings),
            ]
        ),
        _wrapped([*verdict_lines(result), *[pooling_sentence(result)] * bool(result.pooled)]),
        "\n".join([*exports, f"Report: {result.report}"]),
    ]
    return "\n\n".join(paragraphs) + "\n"


def _wrapped(lines: list[str]) -> str:
    return "\n".join(
        textwrap.fill(line, 110, subsequent_indent="  ", break_on_hyphens=False) for line in lines
    )
