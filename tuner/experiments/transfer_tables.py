"""The tables of held-out costs: the transfer matrix, its tests, and tuning per family against tuning once."""

import statistics
from collections.abc import Sequence

from tuner.analysis.comparison import Versus
from tuner.core.precision import column_format
from tuner.experiments.captions import conditions
from tuner.experiments.design import POOLED
from tuner.experiments.results import BaselineCell, Cell, Checkpoint, Experiment, Tested
from tuner.reporting import content
from tuner.reporting.content import Number, Table, interval_cell, number, p_cell

RESULTS = {"better": "better", "worse": "worse", "undecided": "not significant"}
TEST = (
    "p is from a paired sign-flip test over the instances, on the mean over the repeats, with Holm's "
    "correction within a family's baselines and within its other rows."
)
MATRIX_LEGEND = (
    "± is the standard deviation over the repeats, and * marks a significant difference from the family's "
    "own winners."
)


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
        template = column_format(means.values(), 3)
        columns.append([_matrix_cell(column.get(name), template) for name in names])
    rows: list[list[content.Cell]] = [[name, *row] for name, *row in zip(names, *columns, strict=True)]
    strongest = [experiment.baseline(tested) for tested in experiment.tested]
    rows.append(["p, own against best untuned", *(p_cell(_p_value(cell)) for cell in strongest)])
    caption = (
        "Mean held-out cost of each row on each family. The best that the searched space holds is bold, "
        f"{MATRIX_LEGEND} {TEST} {conditions(experiment)}"
    )
    header = ["Configuration", *(tested.name for tested in experiment.tested)]
    return Table("transfer", caption, header, rows, bold=bold)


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
            if own and rival:
                rows.append({"Family": tested.name, "Against": row_name(rival), **_test_columns(own, rival)})
    caption = (
        "Each family's own winners against its best untuned configuration, and against the other family "
        "whose winners do best on it. The gain is the rival's mean cost minus their own, and W/T/L counts "
        f"the instances that they win, tie and lose. {TEST} {conditions(experiment)}"
    )
    return Table.of("tests", caption, rows)


def _test_columns(own: Cell | Checkpoint, rival: Cell | BaselineCell) -> dict[str, content.Cell]:
    versus: Versus | None = own.versus_pooled if isinstance(own, Checkpoint) else rival.versus
    costs: dict[str, content.Cell] = {"Own cost": number(own.mean), "Its cost": number(rival.mean)}
    if versus is None:
        return costs
    return costs | {
        "Gain": number(versus.advantage),
        "95% interval": interval_cell(versus.advantage_interval),
        "Speed-up": number(versus.speedup),
        "W/T/L": f"{versus.wins}/{versus.ties}/{versus.losses}",
        "p": p_cell(versus.p_value),
        "Own winners are": RESULTS[versus.result],
    }


def at_equal_total(experiment: Experiment, tested: Tested) -> Checkpoint | None:
    """Return the family's incumbents from when all families together had spent one study's budget."""
    return next((p for p in experiment.by_budget if p.family == tested.name and p.versus_pooled), None)


def pooled_tests(experiment: Experiment) -> Table:
    rows = []
    for tested in experiment.tested:
        own, pooled = (experiment.cell(source, tested.name) for source in (tested.name, POOLED))
        for budget, ours in ("per study", own), ("in total", at_equal_total(experiment, tested)):
            if ours and pooled:
                rows.append({"Family": tested.name, "Equal budget": budget, **_test_columns(ours, pooled)})
    families = len(experiment.tuned) - 1
    caption = (
        'Each family\'s own winners against those tuned once on all families, whose cost is "Its cost". '
        f"With an equal budget per study, tuning {families} families takes {families} times the runs. For an "
        f"equal budget in total, each family's incumbents after 1/{families} of their runs stand in, and p "
        f"needs no correction. {TEST} {conditions(experiment)}"
    )
    return Table.of("per-family-or-once", caption, rows)
