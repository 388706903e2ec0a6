"""Reports failed runs, grouped by their error message."""

import re
from collections.abc import Mapping, Sequence

from tuner.reporting.content import Block, Cell, Code, Note, Section, Table, counted, shortened
from tuner.study.observation import Observation

SHOWN_CHARACTERS = 3000


def failure_section(
    phases: Mapping[str, Sequence[Observation]], hints: Sequence[Note] = (), first_output: str = ""
) -> Section:
    """List the failures among the runs of each phase, such as "tuning" and "validation".

    ``first_output`` is what the first failed run printed.
    """
    total = counted(sum(map(len, phases.values())), "run")
    total += f" of {' and '.join(phase for phase, runs in phases.items() if runs)}" * (len(phases) > 1)
    failed = [(phase, run) for phase, runs in phases.items() for run in runs if run.failed]
    if not failed:
        return Section("Failed runs", [Note(f"None of {total} failed.")])
    by_cause: dict[str, list[Observation]] = {}
    for _, run in failed:
        by_cause.setdefault(re.sub(r"\d+", "0", shortened(run.error, 300)), []).append(run)
    causes: list[dict[str, Cell]] = [
        {
            "Error": shortened(runs[0].error, 300),
            "Runs": len(runs),
            "Configurations": len({run.config for run in runs}),
            "Instances": len({run.instance for run in runs}),
        }
        for runs in sorted(by_cause.values(), key=len, reverse=True)
    ]
    header, first = ["Phase", "Configuration", "Instance", "Seed", "Error"], failed[0][1]
    rows: list[list[Cell]] = [
        [phase, r.config, r.instance, r.seed, shortened(r.error, 300)] for phase, r in failed
    ]
    blocks: list[Block] = [
        Note(f"{len(failed):,} of {total} failed.", warning=True),
        *hints,
        Table.of("failure-reasons", "Errors that differ only in their numbers share a row.", causes),
        Table("failed-runs", "Every failed run.", header, rows, "Show every failed run"),
        Code(
            f"The first failure: {first.config} on instance {first.instance}, with seed {first.seed}.",
            f"{first.error[:SHOWN_CHARACTERS]}\n{first_output[-SHOWN_CHARACTERS:]}".strip(),
        ),
    ]
    return Section("Failed runs", blocks)
