"""Tabulate the results of ``run`` by family: mean gaps, best-known hits, and wins against TSBMA."""

from collections.abc import Callable, Sequence
from statistics import fmean

from tuner.analysis.comparison import instance_means, reference_name
from tuner.dckp.objectives import GAP
from tuner.dckp.results.file import Row, grouped
from tuner.dckp.results.rows import observations_of
from tuner.reporting.content import Block, Cell, Table, gap_cell
from tuner.reporting.contest import Measure
from tuner.study.observation import Observation

NO_FAMILY = "other"


def family_tables(rows: Sequence[Row]) -> list[Block]:
    """Build tables with a row per configuration and a column per family. Empty tables are left out."""
    by_family = grouped((row | {"family": row["family"] or NO_FAMILY} for row in rows), "family")
    observed = {family: observations_of(own) for family, own in by_family.items()}
    sizes = {family: len({run.key for run in runs}) for family, runs in observed.items()}
    configs = grouped(rows, "config")

    def table(name: str, caption: str, cell: Callable[[str, str], Cell]) -> list[Table]:
        cells = [[config, *(cell(config, family) for family in by_family)] for config in configs]
        header = ["Configuration", *(f"{family} ({size})" for family, size in sizes.items())]
        built = Table(name, f"{caption} In brackets: the number of instances.", header, cells)
        built = built.without_empty_columns()
        return [built] if len(built.header) > 1 else []

    def runs(config: str, family: str) -> list[Observation]:
        return [run for run in observed[family] if run.config == config]

    def record(config: str, family: str) -> Cell:
        return tsbma_record([row for row in by_family[family] if row["config"] == config])

    tables: list[Block] = []
    if len(by_family) > 1:
        measure = Measure(GAP, reference_name([run for own in observed.values() for run in own]))
        caption = f"Mean gap in percent, by family. {measure.explanation}"
        tables += table("family-gaps", caption, lambda c, f: _mean_gap(runs(c, f), sizes[f]))
        caption = "Best-known hits: the instances on which some seed reached the best known value."
        tables += table("family-hits", caption, lambda c, f: _hits(runs(c, f)))
    caption = "Wins / ties / losses of the best profit over the seeds, against the published value of TSBMA."
    return [*tables, *table("tsbma", caption, record)]


def _mean_gap(runs: Sequence[Observation], family_size: int) -> Cell:
    """Format the mean gap, with the number of instances in brackets if it covers only part of the family."""
    gaps = instance_means(runs, lambda run: run.gap)
    if not gaps:
        return None
    cell = gap_cell(fmean(gaps.values()))
    return cell if len(gaps) == family_size else f"{cell} ({len(gaps)})"


def _hits(runs: Sequence[Observation]) -> Cell:
    """Count the instances on which some seed reached the best-known profit, as "3 of 5"."""
    known = {run.key for run in runs if run.hit is not None}
    return f"{len({run.key for run in runs if run.hit})} of {len(known)}" if known else None


def tsbma_record(rows: Sequence[Row]) -> str | None:
    """Count the instances on which the best seed beats, ties and loses to TSBMA's published profit."""
    by_instance = grouped((row for row in rows if row["tsbma"] is not None), "instance_id")
    best = [max((row["profit"] or 0) - row["tsbma"] for row in own) for own in by_instance.values()]
    return f"{sum(m > 0 for m in best)} / {best.count(0)} / {sum(m < 0 for m in best)}" if best else None
