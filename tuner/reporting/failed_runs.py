"""Failed runs, grouped by their reason."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from tuner.reporting.content import Block, Cell, Code, Note, Section, Table, counted, shortened

SHOWN_CHARACTERS = 3000


@dataclass(frozen=True)
class Failure:
    phase: str
    configuration: str
    instance: str
    seed: int
    error: str
    output: str = ""


def failure_section(failures: Sequence[Failure], runs: int, hints: Sequence[Note] = ()) -> Section:
    if not failures:
        return Section("Failed runs", [Note(f"None of {counted(runs, 'run')} failed.")])
    by_reason: dict[str, list[Failure]] = {}
    for failure in failures:
        # Messages that differ only in their numbers have one cause.
        by_reason.setdefault(re.sub(r"\d+", "0", shortened(failure.error, 300)), []).append(failure)
    reasons: list[list[Cell]] = [
        [
            shortened(group[0].error, 300),
            len(group),
            len({failure.configuration for failure in group}),
            len({failure.instance for failure in group}),
        ]
        for group in sorted(by_reason.values(), key=len, reverse=True)
    ]
    single: list[list[Cell]] = [
        [f.phase, f.configuration, f.instance, f.seed, shortened(f.error, 300)] for f in failures
    ]
    first = failures[0]
    blocks: list[Block] = [
        Note(f"{len(failures):,} of {counted(runs, 'run')} failed.", warning=True),
        *hints,
        Table(
            "failure-reasons",
            "Errors that differ only in their numbers share a row.",
            ["Error", "Runs", "Configurations", "Instances"],
            reasons,
        ),
        Table(
            "failed-runs",
            "Every failed run.",
            ["Phase", "Configuration", "Instance", "Seed", "Error"],
            single,
            "Show every failed run",
        ),
        Code(
            f"The first failure: {first.configuration} on instance {first.instance}, with seed {first.seed}.",
            f"{first.error[:SHOWN_CHARACTERS]}\n{first.output[-SHOWN_CHARACTERS:]}".strip(),
        ),
    ]
    return Section("Failed runs", blocks)
