"""Reports a validation, and compares its costs with the training estimates."""

import math
from dataclasses import replace

from matplotlib.axes import Axes

from tuner.analysis.validation import Validation
from tuner.reporting import drawing
from tuner.reporting.comparison_blocks import comparison_blocks, summary_table
from tuner.reporting.content import Block, Cell, Chart, Note, Section, Table
from tuner.reporting.contest import Contest
from tuner.reporting.snapshot import Snapshot


def held_out_section(snapshot: Snapshot, validation: Validation) -> Section:
    contest = snapshot.contest_of(validation)
    *blocks, instances = comparison_blocks(contest)
    if other := snapshot.other_than_winner(validation.configuration):
        blocks.insert(0, Note(f'In this section "tuned" is {other}.', warning=True))
    return Section(
        "Held-out instances", [*blocks, *_against_training(snapshot, validation, contest), instances]
    )


def training_section(snapshot: Snapshot, validation: Validation) -> Section:
    """Report the results of ``validate --training``, which have no part in the verdict."""
    warning = "These runs were made on training instances, so they say nothing about other instances."
    if other := snapshot.other_than_winner(validation.configuration):
        warning += f' Here "tuned" is {other}.'
    table = summary_table(snapshot.contest_of(validation), "training-comparison")
    table = replace(table, caption=f"On training instances. {table.caption}")
    return Section(
        "Training instances, run again", [Note(warning, warning=True), Note(validation.verdict), table]
    )


def _against_training(snapshot: Snapshot, validation: Validation, contest: Contest) -> list[Block]:
    """Chart and tabulate each configuration's training estimate beside its held-out mean."""
    measure = contest.measure
    costs: dict[str, tuple[float, float]] = {}
    capped = []
    for summary in contest.summaries:
        standing = snapshot.standing_of(validation.params[summary.name])
        if summary is contest.first:
            standing = snapshot.standings.get(validation.configuration)
        if standing and math.isfinite(standing.cost) and summary.mean_cost is not None:
            costs[summary.name] = standing.cost, summary.mean_cost
            capped += [summary.name] * bool(standing.capped)
    if not costs:
        return []
    training, held_out = (list(map(drawing.drawable, side)) for side in zip(*costs.values(), strict=True))

    def draw(axes: Axes) -> None:
        rows = range(len(costs))
        drawing.cost_scale(axes, "x", training + held_out, measure.axis)
        axes.hlines(rows, training, held_out, color=drawing.GREY)
        axes.plot(training, rows, "o", ms=9, mfc="white", mec=drawing.RED, mew=1.8, label="training")
        axes.plot(held_out, rows, "o", ms=6, color=drawing.BLUE, label="held-out")
        drawing.name_rows(axes, list(costs))

    references = _references(snapshot, validation, contest)
    if capped:
        references += f" The training time of {', '.join(capped)} is estimated, as some runs were capped."
    caption = (
        "The two sets of instances may differ in difficulty, so compare the leads: one that shrinks on "
        "held-out instances may have been partly luck or overfitting."
    )
    tuned = costs.get(contest.first.name)
    cells: list[list[Cell]] = []
    for name, (trained, validated) in costs.items():
        leads: list[float | None] = [None, None]
        if tuned and name != contest.first.name:
            leads = [trained - tuned[0], validated - tuned[1]]
        cells.append([name, *map(measure.cell, [trained, validated, *leads])])
    header = ["Configuration", f"Training {measure.axis}", f"Held-out {measure.axis}"]
    header += ["Training lead", "Held-out lead"]
    about_leads = f"Training costs are estimates. Leads: the row minus {contest.first.name}. {references}"
    return [
        Chart("training-held-out", "Training against held-out", caption, draw),
        Table("training-held-out", about_leads, header, cells).without_empty_columns(),
    ]


def _references(snapshot: Snapshot, validation: Validation, contest: Contest) -> str:
    """Say how training and held-out costs were measured, where that differs."""
    training, held_out = snapshot.measure.reference, contest.measure.reference
    text = contest.measure.explanation
    if contest.measure.timed and contest.measure.goal not in ("", training):
        text += f" In training it had to reach {training}."
    if not contest.measure.timed and training != held_out:
        text = f"Training gaps are to {training}; held-out gaps to {held_out}."
    definition = snapshot.definition
    if definition.time_parameter is None and validation.time_limit != definition.limit.seconds:
        text += " The limit of a run was not the same for both."
    return text
