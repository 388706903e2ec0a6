"""Which changes earn the gain."""

from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from tuner.analysis.ablation import Ablation
from tuner.analysis.comparison import TESTS
from tuner.reporting import drawing
from tuner.reporting.content import (
    Block,
    Cell,
    Chart,
    Code,
    Note,
    Number,
    Section,
    Table,
    counted,
    p_cell,
)
from tuner.reporting.contest import Measure
from tuner.reporting.snapshot import Snapshot

RANK_TEST = "p: Wilcoxon signed-rank test, Holm-corrected."


def ablation_section(snapshot: Snapshot) -> Section:
    ablation = snapshot.ablation
    if ablation is None:
        advice = "No ablation has been run. To see which changes to the default earn the gain:"
        return Section("Ablation", [Code(advice, snapshot.command("ablate"))])
    ablation = replace(ablation, baseline_label=ablation.baseline_label or snapshot.label(ablation.baseline))
    blocks: list[Block] = [Note(ablation.verdict)]
    if _by_ranks(ablation):
        advice = (
            "An earlier release tested these gains by ranks, with narrower intervals. To test their means:"
        )
        blocks.append(Code(advice, snapshot.command("ablate")))
    if other := snapshot.other_than_winner(ablation.configuration):
        blocks.insert(0, Note(f"This ablation is of {other}.", warning=True))
    if any(step.gain is not None for step in ablation.steps):
        blocks.append(_chart(ablation, snapshot.measure))
    if ablation.steps:
        blocks.append(_table(ablation, snapshot.measure))
    return Section("Ablation", blocks)


def _by_ranks(ablation: Ablation) -> bool:
    return any(step.wilcoxon_p_value is None for step in ablation.steps)


def _chart(ablation: Ablation, measure: Measure) -> Chart:
    steps = ablation.steps
    gains = [step.gain or 0.0 for step in steps]

    def draw(axes: Axes) -> None:
        colours = [drawing.BLUE if step.significant else drawing.GREY for step in steps]
        axes.barh(range(len(steps)), gains, 0.65, color=colours)
        for row, step in enumerate(steps):
            if step.gain_interval:
                axes.plot(step.gain_interval, (row, row), color=drawing.INK, linewidth=1.2)
        axes.axvline(0, color=drawing.INK, linewidth=0.8)
        axes.locator_params(axis="x", nbins=5)
        axes.set_xlabel(f"gain in {measure.difference_axis}")
        drawing.name_rows(axes, [", ".join(change.name for change in step.changes) for step in steps], 30)
        kinds = (drawing.BLUE, "significant"), (drawing.GREY, "could be chance")
        drawing.legend(axes, [(Patch(color=colour), name) for colour, name in kinds])

    caption = (
        f"From {ablation.baseline_label} to the tuned configuration, top to bottom. Lines are 95% intervals."
    )
    caption += f" {measure.explanation}"
    return Chart("ablation", "The gain of each change", caption, draw, drawing.rows_inches(len(steps)))


def _table(ablation: Ablation, measure: Measure) -> Table:
    rows: list[list[Cell]] = [
        [
            ablation.baseline_label,
            measure.cell(ablation.baseline_cost),
            *[None] * 5,
            ablation.baseline_failed_runs or None,
        ]
    ]
    rows += [
        [
            step.label,
            measure.cell(step.cost),
            measure.cell(step.gain),
            measure.span(step.gain_interval),
            None if step.share is None else Number(100 * step.share, str(round(100 * step.share))),
            p_cell(step.p_value),
            p_cell(step.wilcoxon_p_value),
            step.failed_runs or None,
        ]
        for step in ablation.steps
    ]
    header = [
        "Step",
        measure.mean_heading,
        "Gain",
        "95% interval",
        "Share (%)",
        "p",
        "Wilcoxon p",
        "Failed runs",
    ]
    caption = (
        "Each step keeps the changes above it. Measured on "
        f"{counted(ablation.instances, 'training instance')}, {counted(ablation.seeds, 'seed')} each. "
        f"{RANK_TEST if _by_ranks(ablation) else TESTS} {measure.explanation}"
    )
    if not _by_ranks(ablation) and any(row[-1] for row in rows):
        caption += f" {measure.objective.failure_rule}"
    return Table("ablation", caption, header, rows).without_empty_columns()
