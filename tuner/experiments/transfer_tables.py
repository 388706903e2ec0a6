"""The tables of held-out costs: the transfer matrix, its tests, and tuning per family against tuning once."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tuner.analysis.comparison import Versus
from tuner.experiments.captions import conditions, starts_sentence
from tuner.experiments.results import BaselineCell, Cell, Checkpoint, Experiment
from tuner.reporting import content
from tuner.reporting.content import Number, Table, interval_cell, number, p_cell

RESULTS = {"better": "better", "worse": "worse", "undecided": "not significant"}
TEST = (
    "p is from a paired sign-flip test over the instances, on the mean over the repeats, with Holm's "
    "correction within a family's baselines and within the other families' winners."
)
MATRIX_LEGEND = (
    "± is the standard deviation over the repeats, and * marks a significant difference from the family's "
    "own winners."
)
CONTEST_LEGEND = (
    "The gain is the rival's mean cost minus their own. W/T/L counts the instances that they win, tie and "
    "lose, and Repeats the pairings of their repeats with the rival's in which they cost less."
)


@dataclass(frozen=True)
class Contest:
    """A family's own winners, or earlier incumbents, against a rival on its held-out instances."""

    family: str
    own: Cell | Checkpoint
    rival: Cell | BaselineCell
    versus: Versus
    budget: str = ""
    """Against the winners on all families: whether the budgets are equal "per study" or "in total"."""

    @property
    def leads(self) -> list[float]:
        """The rival's mean cost minus their own, for each pairing of repeats."""
        theirs = self.rival.by_repeat if isinstance(self.rival, Cell) else [self.rival.mean]
        return [b - a for a in self.own.by_repeat for b in theirs if a is not None and b is not None]

    @property
    def is_fragile(self) -> bool:
        """Whether the difference is significant over the instances, but some repeats contradict it."""
        sign = {"better": 1, "worse": -1, "undecided": 0}[self.versus.result]
        return any(sign * lead < 0 for lead in self.leads)

    def columns(self) -> dict[str, content.Cell]:
        versus = self.versus
        return {
            "Own cost": number(self.own.mean),
            "Rival's cost": number(self.rival.mean),
            "Gain": number(versus.advantage),
            "95% interval": interval_cell(versus.advantage_interval),
            "Speed-up": number(versus.speedup),
            "W/T/L": f"{versus.wins}/{versus.ties}/{versus.losses}",
            "Repeats": f"{sum(lead > 0 for lead in self.leads)}/{len(self.leads)}",
            "p": p_cell(versus.p_value),
            "Own winners are": RESULTS[versus.result],
        }


def row_name(cell: Cell | BaselineCell) -> str:
    if isinstance(cell, Cell):
        return f"Tuned on {cell.tuned_on}"
    return f"Untuned: {cell.name}" if cell.in_space else f"Outside the space: {cell.name}"


def transfer_matrix(experiment: Experiment) -> Table:
    """Build the matrix of winners and baselines against families, with each column's best in bold."""
    baselines = sorted(experiment.baselines, key=lambda cell: not cell.in_space)
    cells: list[Cell | BaselineCell] = [*experiment.transfer, *experiment.pooled, *baselines]
    names = list(dict.fromkeys(map(row_name, cells)))
    columns, bold = [], set()
    for position, tested in enumerate(experiment.tested, 1):
        column = {row_name(c): c for c in cells if c.tested_on == tested.name and c.mean is not None}
        means = {name: c.mean or 0.0 for name, c in column.items() if isinstance(c, Cell) or c.in_space}
        bold |= {(names.index(name), position) for name in means if means[name] == min(means.values())}
        template = _template(list(means.values()))
        columns.append([_matrix_cell(column.get(name), template) for name in names])
    rows: list[list[content.Cell]] = [[name, *row] for name, *row in zip(names, *columns, strict=True)]
    strongest = [experiment.baseline(tested) for tested in experiment.tested]
    if any(strongest):
        rows.append(["p, own against best untuned", *(p_cell(_p_value(cell)) for cell in strongest)])
    caption = (
        "Mean held-out cost of each row on each family. The best that the searched space holds is bold, "
        f"{MATRIX_LEGEND} {starts_sentence(experiment)}{TEST} {conditions(experiment)}"
    )
    header = ["Configuration", *(tested.name for tested in experiment.tested)]
    return Table("transfer", caption, header, rows, bold=bold)


def _template(means: Sequence[float]) -> str:
    """Return a column's format. Its small costs are the close contest, so they get three digits."""
    sizes = [abs(mean) for mean in means if mean] or [1.0]
    size = max(min(sizes), max(sizes) / 100)
    return f"z.{max(0, 2 - math.floor(math.log10(size)))}f" if 1e-5 <= size < 1e9 else "z.2e"


def _matrix_cell(cell: Cell | BaselineCell | None, template: str) -> Number | None:
    if cell is None or cell.mean is None:
        return None
    text = _with_spread(cell.mean, cell.by_repeat if isinstance(cell, Cell) else [], template)
    text += "*" * bool(cell.versus and cell.versus.result != "undecided")
    return Number(cell.mean, text + f" ({cell.failed_runs} failed)" * bool(cell.failed_runs))


def _with_spread(mean: float, by_repeat: Sequence[float | None], template: str) -> str:
    spread = standard_deviation(by_repeat)
    return format(mean, template) + ("" if spread is None else f" ± {format(spread, template)}")


def standard_deviation(by_repeat: Sequence[float | None]) -> float | None:
    costs = [cost for cost in by_repeat if cost is not None]
    return statistics.stdev(costs) if len(costs) > 1 else None


def _p_value(cell: Cell | BaselineCell | None) -> float | None:
    return cell.versus.p_value if cell and cell.versus else None


def transfer_by_repeat(experiment: Experiment) -> Table:
    rows = [
        {"Tuned on": cell.tuned_on, "Tested on": cell.tested_on, **spread_columns(cell)}
        for cell in [*experiment.transfer, *experiment.pooled]
    ]
    caption = f"Mean held-out cost of each repeat's winner. {conditions(experiment)}"
    return Table.of("transfer-by-repeat", caption, rows, "Show every repeat")


def spread_columns(cell: Cell | Checkpoint) -> dict[str, content.Cell]:
    return {
        "Mean": number(cell.mean),
        "Standard deviation": number(standard_deviation(cell.by_repeat), 2),
        **{f"Repeat {repeat}": number(cost) for repeat, cost in enumerate(cell.by_repeat, 1)},
    }


def family_tests(experiment: Experiment) -> Table:
    """Test each family's own winners against its strongest baseline, and the best other family's."""
    rows = []
    for tested in experiment.tested:
        own = experiment.cell(tested.name, tested.name)
        others = [c for c in experiment.transfer if c.tested_on == tested.name and c.versus]
        nearest = min((c for c in others if c.mean is not None), key=lambda c: c.mean or 0.0, default=None)
        for rival in experiment.baseline(tested), nearest:
            if own and rival and rival.versus:
                columns = Contest(tested.name, own, rival, rival.versus).columns()
                rows.append({"Family": tested.name, "Against": row_name(rival), **columns})
    caption = (
        "Each family's own winners against its best untuned configuration, and against the other family "
        f"whose winners do best on it. {CONTEST_LEGEND} {TEST} {conditions(experiment)}"
    )
    return Table.of("tests", caption, rows)


def tests_against_pooled(experiment: Experiment) -> Iterator[Contest]:
    """Yield each family's tests against the winners on all families, at both kinds of equal budget."""
    for pooled in experiment.pooled:
        family = pooled.tested_on
        if (own := experiment.cell(family, family)) and pooled.versus:
            yield Contest(family, own, pooled, pooled.versus, "per study")
        for point in experiment.by_budget:
            if point.family == family and point.versus_pooled:
                yield Contest(family, point, pooled, point.versus_pooled, "in total")


def pooled_tests(experiment: Experiment) -> Table:
    rows = [
        {"Family": test.family, "Equal budget": test.budget, **test.columns()}
        for test in tests_against_pooled(experiment)
    ]
    families = len(experiment.tuned) - 1
    caption = (
        "Each family's own winners against those that were tuned once on all families. "
        f"With an equal budget per study, tuning {families} families takes {families} times the runs. For an "
        f"equal budget in total, each family's incumbents after 1/{families} of their runs stand in. "
        f"These p-values stand alone, and are not corrected. {CONTEST_LEGEND} {TEST} {conditions(experiment)}"
    )
    return Table.of("per-family-or-once", caption, rows)
