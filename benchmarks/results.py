"""Prints the tables of docs/results.md, all from held-out instances. Repeating the command resumes it.

python -m benchmarks.results FOLDER [--only TABLE ...]

FOLDER is the one in which benchmarks.shipped has run. Limits are wall-clock, so keep the machine quiet.
"""

import argparse
import json
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import tuner
from benchmarks.shipped import BEST_KNOWN, FAMILIES, GENERATED, PROOFS, PUBLISHED, side_of
from heuristics.presets import PAPER_BEST
from instances.families import generate
from tuner.analysis.comparison import compare
from tuner.analysis.evaluation import draw_sample, evaluate
from tuner.analysis.inference import ratio_interval, sign_flip_test
from tuner.dckp.batch import run_rows
from tuner.dckp.configs import SHIPPED_FOLDER, resolve
from tuner.dckp.results.rows import observations_of
from tuner.target import Limit

Table = Iterator[Sequence[object]]
JOBS = 2
FRESH_SEED = 1
"""Of generated instances. The selectors were built on those of seed 0."""


def held_out_runs(
    configs: Sequence[str], family: str, sample: int | None, seconds: float = 1
) -> list[dict[str, Any]]:
    if family in GENERATED:
        instances, best_known = list(generate(family, sample or 16, FRESH_SEED)), None
    else:
        instances, best_known = side_of(family, "held-out", sample), BEST_KNOWN
    out = Path("results") / f"{family}-{seconds:g}s.csv"
    return run_rows(configs, instances, best_known=best_known, time_limit=seconds, jobs=JOBS, out=out)


def speedups() -> Table:
    """Each family's configuration against the one tuned on all families, at 1 s."""
    yield (
        "Configuration",
        "Instances",
        "Tuned, ms",
        "For all, ms",
        "Default, ms",
        "Speed-up",
        "95% interval",
        "p",
    )
    limit = Limit(1.0)
    for name in (*FAMILIES, *PROOFS):
        study = tuner.Study(f"runs/{name}")
        names = name, "all-proof" if name in PROOFS else "all", "default"
        members = draw_sample(study.definition.held_out, 48)
        payloads = study.payloads(members)
        members = study.kind.with_reference_values(members, payloads, study.definition, None)
        with study.writing() as store:
            configs = {config: resolve(config).params for config in names}
            runs = evaluate(
                study,
                store,
                configs,
                members,
                payloads,
                seeds=1 if name in PROOFS else 2,
                limit=limit,
                jobs=JOBS,
                scheduler=None,
            )
        observed = [study.kind.observe(group, study.objective.under(limit), limit) for group in runs]
        tuned, general, default = (
            [fmean(o.cost for o in group if o.config == n) for group in observed] for n in names
        )
        units = [study.kind.sibling_labels(member, payloads[member.key])[0] for member in members]
        p_value = sign_flip_test([a - b for a, b in zip(general, tuned, strict=True)], units)
        interval = ratio_interval(general, tuned, units)
        yield (
            f"`{name}`",
            len(members),
            *(f"{1000 * fmean(costs):.1f}" for costs in (tuned, general, default)),
            f"{fmean(general) / fmean(tuned):.2f}",
            "{:.2g} to {:.2g}".format(*interval) if interval else "",
            f"{p_value:.2g}",
        )


def five_minutes() -> Table:
    """What validate says of the five-minute studies."""
    yield "Study", "Verdict"
    for name in "SC-proof", "SR-proof":
        yield f"`{name}`", tuner.validate(f"runs/{name}", jobs=JOBS).verdict


def gaps() -> Table:
    """Mean gap in % at 1 s, and how often the best known value was reached."""
    yield "Family", "Instances", "Default", "The family's", "`auto`"
    for family in FAMILIES:
        summaries = compare(observations_of(held_out_runs(["default", family, "auto"], family, 20)))
        yield (
            family,
            summaries[0].instances,
            *(f"{s.mean_gap_percent:.3f} ({s.best_known_hits})" for s in summaries),
        )


def proofs() -> Table:
    """Proofs of optimality."""
    yield "Family", "Instances", "`prove`, 1 s", "`auto`, 5 s"
    for family in "C15", "R15", "SC", "SR", *GENERATED, "auctions", "satellite":
        rows = held_out_runs(["prove"], family, 16)
        longer = held_out_runs(["auto"], family, 16, 5) if family in ("auctions", "satellite") else []
        proved = (sum(bool(row.get("optimal")) for row in runs) if runs else "" for runs in (rows, longer))
        yield family, len(rows), *proved


def paper() -> Table:
    """Mean gap in % at 1 s of the paper's methods, and the test against the better of its two."""
    yield "Family", "Instances", "Tuned", *(f"`{name}`" for name in PAPER_BEST), "p"
    for family in PUBLISHED:
        rows = held_out_runs(
            [f"{family}-paper", *PAPER_BEST], family, 20 if family in ("C15", "R15") else None
        )
        summaries = compare(observations_of(rows))
        versus = min(summaries[1:], key=lambda summary: summary.mean_cost).versus
        yield (
            family,
            summaries[0].instances,
            *(f"{s.mean_gap_percent:.2f}" for s in summaries),
            f"{versus.p_value:.2g}",
        )


def selectors() -> Table:
    """Mean held-out costs, as the selectors store them."""
    yield "Selector", "Single best", "Its cost", "Selector's", "Oracle's", "Distance closed", "p"
    for name in "auto", "prove":
        stored = json.loads((SHIPPED_FOLDER / f"{name}.json").read_text())
        result = stored["held_out"]
        costs = (f"{result[f'{which}_gap']:.4g}" for which in ("single_best", "selector", "oracle"))
        yield (
            f"`{name}`",
            f"`{stored['single_best']}`",
            *costs,
            f"{result['share_closed']:.0%}",
            f"{result['p_value']:.2g}",
        )


TABLES: dict[str, Callable[[], Table]] = {
    table.__name__: table for table in (speedups, five_minutes, gaps, proofs, paper, selectors)
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    arguments = parser.parse_args()
    os.chdir(arguments.folder)
    for name in arguments.only:
        header, *rows = TABLES[name]()
        print(f"\n{TABLES[name].__doc__}\n")
        for row in header, ["---"] * len(header), *rows:
            print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main()
