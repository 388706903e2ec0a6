"""The validation, and how it compares with training."""

import math

from matplotlib.axes import Axes

from tuner.reporting import drawing
from tuner.reporting.comparison_blocks import comparison_blocks
from tuner.reporting.content import Block, Cell, Chart, Note, Section, Table
from tuner.reporting.contest import Contest
from tuner.reporting.snapshot import Snapshot


def held_out_section(snapshot: Snapshot, contest: Contest) -> Section:
    assert snapshot.validation is not None
    *blocks, instances = comparison_blocks(contest)
    if other := snapshot.other_than_winner(snapshot.validation.configuration):
        blocks.insert(0, Note(f'In this section "tuned" is {other}.', warning=True))
    return Section("Held-out instances", [*blocks, *_against_training(snapshot, contest), instances])


def _against_training(snapshot: Snapshot, contest: Contest) -> list[Block]:
    validation, measure = snapshot.validation, contest.measure
    assert validation is not None
    costs: dict[str, tuple[float, float]] = {}
    for summary in contest.summaries:
        standing = snapshot.standing_of(validation.params[summary.name])
        if summary is contest.first:
            standing = snapshot.standings.get(validation.configuration)
        if standing and math.isfinite(standing.cost) and summary.mean_cost is not None:
            costs[summary.name] = standing.cost, summary.mean_cost
    if not costs:
        return []
    training, held_out = zip(*costs.values(), strict=True)

    def draw(axes: Axes) -> None:
        rows = range(len(costs))
        drawing.cost_scale(axes, "x", training + held_out, measure.axis)
        axes.hlines(rows, training, held_out, color=drawing.GREY)
        (before,) = axes.plot(training, rows, "o", ms=9, mfc="white", mec=drawing.RED, mew=1.8)
        (after,) = axes.plot(held_out, rows, "o", ms=6, color=drawing.BLUE)
        drawing.name_rows(axes, list(costs))
        drawing.legend(axes, [(before, "training"), (after, "held-out")])

    caption = (
        "The two sets of instances may differ in difficulty, so compare the leads: one that shrinks on "
        "held-out instances was partly luck or overfitting."
    )
    if measure.reference == snapshot.measure.reference:
        caption += f" {measure.explanation}"
    else:
        caption += (
            f" Training gaps are to {snapshot.measure.reference}; held-out gaps to {measure.reference}."
        )
    trained_with = snapshot.definition.limit.seconds
    if snapshot.definition.time_parameter is None and validation.time_limit != trained_with:
        caption += " The limit of a run was not the same for both."
    own = costs.get(contest.first.name)
    table: list[list[Cell]] = []
    for name, pair in costs.items():
        leads = (
            [cost - base for cost, base in zip(pair, own, strict=True)]
            if own and pair is not own
            else [None] * 2
        )
        table.append([name, *map(measure.cell, [*pair, *leads])])
    header = ["Configuration", f"Training {measure.axis}", f"Held-out {measure.axis}"]
    header += ["Training lead", "Held-out lead"]
    return [
        Chart("training-held-out", "Training against held-out", caption, draw),
        Table("training-held-out", caption, header, table, "Show training against held-out"),
    ]
