"""Reports an ablation: the gain of each change from the baseline to the winner."""

from dataclasses import replace

from matplotlib.axes import Axes

from tuner.analysis.ablation import MOST_NAMED, Ablation
from tuner.analysis.comparison import TESTS
from tuner.reporting import drawing
from tuner.reporting.content import Block, Cell, Chart, Code, Note, Number, Section, Table, counted, p_cell
from tuner.reporting.contest import Measure
from tuner.reporting.snapshot import Snapshot

RANK_TEST = "p: Wilcoxon signed-rank test, Holm-corrected."


def ablation_section(snapshot: Snapshot) -> Section:
    ablation = snapshot.ablation
    if ablation is None:
        advice = "No ablation has been run. To find the few changes from the default that earn the gain:"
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
    if ablation.minimal and 0 < ablation.minimal.steps < len(ablation.steps) and not other:
        blocks.append(Code("To write the minimal configuration:", snapshot.command("export", "--minimal")))
    return Section("Ablation", blocks)


def _by_ranks(ablation: Ablation) -> bool:
    """Return whether release 1.0 stored this ablation, whose p-values are Wilcoxon's."""
    return any(step.wilcoxon_p_value is None for step in ablation.steps)


def _chart(ablation: Ablation, measure: Measure) -> Chart:
    steps = ablation.steps
    gains = [step.gain or 0.0 for step in steps]

    def draw(axes: Axes) -> None:
        names = [
            step.short_label if len(step.changes) > MOST_NAMED else ", ".join(c.name for c in step.changes)
            for step in steps
        ]
        drawing.significance_bars(axes, names, gains, [step.significant for step in steps])
        for row, step in enumerate(steps):
            if step.gain_interval:
                axes.plot(step.gain_interval, (row, row), color=drawing.INK, linewidth=1.2)
        axes.axvline(0, color=drawing.INK, linewidth=0.8)
        axes.locator_params(axis="x", nbins=5)
        axes.set_xlabel(f"gain in {measure.difference_axis}")

    caption = (
        f"From {ablation.baseline_label} to the tuned configuration, top to bottom. Lines are 95% intervals."
    )
    caption += f" {measure.explanation}"
    return Chart("ablation", "The gain of each change", caption, draw, drawing.rows_inches(len(steps)))


def _table(ablation: Ablation, measure: Measure) -> Table:
    minimal = ablation.minimal
    baseline: dict[str, Cell] = {
        "Step": ablation.baseline_label,
        measure.mean_heading: measure.cell(ablation.baseline_cost),
    }
    steps: list[dict[str, Cell]] = [
        {
            "Step": step.short_label,
            measure.mean_heading: measure.cell(step.cost),
            "Gain": measure.cell(step.gain),
            "95% interval": measure.span(step.gain_interval),
            "Share (%)": None if step.share is None else Number(100 * step.share, f"{100 * step.share:z.0f}"),
            "p": p_cell(step.p_value),
            "Wilcoxon p": p_cell(step.wilcoxon_p_value),
            "In minimal configuration": None
            if minimal is None
            else "yes"
            if number < minimal.steps
            else "no",
        }
        for number, step in enumerate(ablation.steps)
    ]
    failed = [ablation.baseline_failed_runs, *(step.failed_runs for step in ablation.steps)]
    rows = [row | {"Failed runs": n or None} for row, n in zip([baseline, *steps], failed, strict=True)]
    caption = (
        "Each step keeps the changes above it. Measured on "
        f"{counted(ablation.instances, 'training instance')}, {counted(ablation.seeds, 'seed')} each. "
        f"{RANK_TEST if _by_ranks(ablation) else TESTS} {measure.explanation}"
    )
    if not _by_ranks(ablation) and any(failed):
        caption += f" {measure.objective.failure_rule}"
    return Table.of("ablation", caption, rows)
