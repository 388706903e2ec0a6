"""Prints the tables of docs/results.md and docs/paper-tuned.md. Repeating the command resumes it.

python -m benchmarks.results FOLDER [--only TABLE ...]

FOLDER is the one in which benchmarks.shipped has run. Limits are wall-clock, so leave each command a core.
"""

import argparse
import json
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean

import tuner
from benchmarks.records import records
from benchmarks.shipped import (
    APPLICATIONS,
    BEST_KNOWN,
    FAMILIES,
    GENERATED,
    PROOFS,
    PUBLISHED,
    loaded,
    side_of,
)
from benchmarks.tuners.summary import markdown_table
from heuristics.presets import PAPER_BEST
from instances.families import generate
from tuner.analysis.comparison import compare
from tuner.analysis.evaluation import draw_sample, evaluate
from tuner.analysis.inference import ratio_interval, sign_flip_test
from tuner.dckp.batch import run_rows
from tuner.dckp.configs import SHIPPED_FOLDER, resolve
from tuner.dckp.results.file import Row
from tuner.dckp.results.rows import observations_of
from tuner.reporting.snapshot import Snapshot
from tuner.target import Limit

Table = Iterator[Sequence[object]]
FRESH_SEED = 1
"""Of generated instances. The selectors were built on those of seed 0."""
GENERAL = "all", "all-proof", "default"
PAPER_SECONDS = 116
"""What the paper's best method averaged."""


def held_out_runs(
    table: str, configs: Sequence[str], family: str, sample: int, seconds: float = 1
) -> list[Row]:
    if family in GENERATED:
        instances, best_known = list(generate(family, sample, FRESH_SEED)), None
    else:
        instances, best_known = side_of(family, "held-out", sample), BEST_KNOWN
    out = Path("results") / f"{table}-{family}-{seconds:g}s.csv"
    return run_rows(configs, instances, best_known=best_known, time_limit=seconds, jobs=1, out=out)


def held_out_times(name: str, seeds: int) -> tuple[dict[str, list[float]], list[str]]:
    """Under the study's objective at 1 s: each configuration's cost per instance, and the sibling groups."""
    study, limit = tuner.Study(f"runs/{name}"), Limit(1.0)
    members = draw_sample(study.definition.held_out, 48)
    payloads = study.payloads(members)
    members = study.objective.validation_references(members, payloads, study.definition, None)
    configs = {config: resolve(config).params for config in (name, *GENERAL)}
    with study.writing() as store:
        runs = evaluate(
            study, store, configs, members, payloads, seeds=seeds, limit=limit, jobs=1, scheduler=None
        )
    observed = [study.objective.under(limit).observe(member, runs[member.key], limit) for member in members]
    costs = {
        config: [fmean(o.cost for o in group if o.config == config) for group in observed]
        for config in configs
    }
    return costs, [study.kind.sibling_labels(member, payloads[member.key])[0] for member in members]


def speedups(names: Sequence[str], seeds: int) -> Table:
    measured = {name: held_out_times(name, seeds) for name in names}
    rival = min(GENERAL, key=lambda config: geometric_mean(fmean(c[config]) for c, _ in measured.values()))
    columns = (f"`{config}`" for config in GENERAL)
    yield "Tuned", "Instances (groups)", "Its own", *columns, f"Speed-up over `{rival}`", "95% interval", "p"
    for name, (costs, units) in measured.items():
        tuned, general = costs[name], costs[rival]
        interval = ratio_interval(general, tuned, units)
        p_value = sign_flip_test([a - b for a, b in zip(general, tuned, strict=True)], units)
        yield (
            f"`{name}`",
            f"{len(units)} ({len(set(units))})",
            *(f"{1000 * fmean(times):.1f}" for times in costs.values()),
            f"{fmean(general) / fmean(tuned):.2f}",
            "{:.2g} to {:.2g}".format(*interval) if interval else "",
            f"{p_value:.2g}",
        )


def time_to_best() -> Table:
    """Penalised mean milliseconds to the best known value, at 1 s."""
    return speedups(FAMILIES, seeds=3)


def time_to_proof() -> Table:
    """Penalised mean milliseconds to a proof, at 1 s."""
    return speedups(PROOFS, seeds=1)


def five_minutes() -> Table:
    """What validate says of the five-minute studies."""
    yield "Study", "Verdict"
    for name in "SC-proof", "SR-proof":
        yield f"`{name}`", tuner.validate(f"runs/{name}", seeds=1, jobs=1).verdict


def gaps() -> Table:
    """Mean gap in % at 1 s, and how often the best known value was reached."""
    yield "Family", "Instances", "Default", "The family's", "`auto`", "`auto` above / at / below RSOA"
    for family in FAMILIES:
        rows = held_out_runs("gaps", ["default", family, "auto"], family, 20)
        summaries = compare(observations_of(rows))
        rsoa = {entry.member.name: entry.rsoa for entry in loaded(family) if entry.rsoa}
        leads = [r["profit"] - rsoa[r["instance"]] for r in rows if r["config"] == "auto" and rsoa]
        counts = sum(lead > 0 for lead in leads), leads.count(0), sum(lead < 0 for lead in leads)
        yield (
            family,
            summaries[0].instances,
            *(f"{s.mean_gap_percent:.3f} ({s.best_known_hits})" for s in summaries),
            " / ".join(map(str, counts)) if leads else "",
        )


def proofs() -> Table:
    """Proofs of optimality."""
    yield "Family", "Instances", "Default, 1 s", "`prove`, 1 s", "`auto`, 5 s"
    for family in "C15", "R15", "SC", "SR", *GENERATED, *APPLICATIONS:
        runs = [held_out_runs("proofs", [config], family, 16) for config in ("default", "prove")]
        runs.append(held_out_runs("proofs", ["auto"], family, 16, 5) if family in APPLICATIONS else [])
        yield family, len(runs[0]), *(sum(bool(row.get("optimal")) for row in r) if r else "" for r in runs)


def paper_at_length() -> Table:
    """Mean gap in % of the paper's two best methods at its own time, with their mean seconds, and of ours."""
    yield "Family", "Instances", *(f"`{name}`" for name in PAPER_BEST), "`auto`, 1 s"
    for family in PUBLISHED:
        sample = 5 if family == "set-I" else 10  # only there do runs take the whole limit
        rows = held_out_runs("length", PAPER_BEST, family, sample, PAPER_SECONDS)
        summaries = compare(observations_of(rows + held_out_runs("length", ["auto"], family, sample)))
        cells = (f"{s.mean_gap_percent:.2f} ({s.mean_seconds:.1f} s)" for s in summaries)
        yield family, summaries[0].instances, *cells


def paper_gains() -> Table:
    """Mean gap in % at 1 s of the paper's methods, and the test against the better of its two."""
    yield "Family", "Instances (groups)", "Tuned", *(f"`{name}`" for name in PAPER_BEST), "p"
    for family in PUBLISHED:
        rows = held_out_runs("paper", [f"{family}-paper", *PAPER_BEST], family, 48)
        summaries = compare(observations_of(rows))
        versus = min(summaries[1:], key=lambda summary: summary.mean_cost).versus
        yield (
            family,
            f"{summaries[0].instances} ({summaries[0].units})",
            *(f"{s.mean_gap_percent:.2f}" for s in summaries),
            f"{versus.p_value:.2g}",
        )


def paper_choices() -> Table:
    """The tuned values of the paper's methods, each with the share of the variance that it explains."""
    columns = []
    for family in PUBLISHED:
        snapshot = Snapshot(tuner.Study(f"runs/{family}-paper"))
        shares = {
            entry.name: f" ({entry.share:.0%}{'*' * entry.significant})" for entry in snapshot.importances
        }
        columns.append(
            {
                name: (f"{value:.3g}" if isinstance(value, float) else str(value)) + shares.get(name, "")
                for name, value in resolve(f"{family}-paper").params.items()
                if not snapshot.study.space[name].fixed
            }
        )
    yield "Parameter", *PUBLISHED
    for name in dict.fromkeys(name for column in columns for name in column):
        yield f"`{name}`", *(column.get(name, "") for column in columns)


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
    table.__name__: table
    for table in (
        *(time_to_best, time_to_proof, five_minutes, gaps, proofs, selectors, records),
        *(paper_at_length, paper_gains, paper_choices),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    arguments = parser.parse_args()
    os.chdir(arguments.folder)
    Path("results").mkdir(exist_ok=True)
    for name in arguments.only:
        header, *rows = TABLES[name]()
        print(f"\n{TABLES[name].__doc__}\n\n{markdown_table(header, rows)}", flush=True)


if __name__ == "__main__":
    main()
