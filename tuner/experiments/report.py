"""The report of an experiment. It is made from the stored results alone."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from tuner.core import notebook
from tuner.core.paths import file_name
from tuner.core.precision import rounded
from tuner.experiments import captions, transfer_tables
from tuner.experiments.design import POOLED
from tuner.experiments.results import Experiment, Tested, Tuned
from tuner.experiments.values import AGREEMENT_DISTANCE, WinningValue, tuned_parameters, winning_values
from tuner.reporting.content import (
    Answer,
    Block,
    Cell,
    Chart,
    Code,
    Note,
    Report,
    Section,
    Table,
    Tone,
    counted,
    number,
    shortened,
    value_text,
)
from tuner.reporting.drawing import BLUE, DOTS, GREEN, RED, cost_scale, plain_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_AGREED_SHOWN = 5
RELATIONS = {
    "better": "significantly better",
    "worse": "significantly worse",
    "undecided": "not significantly different",
}


def experiment_report(experiment: Experiment) -> Report:
    names = ", ".join(tested.name for tested in experiment.tested)
    common = captions.tuning_conditions(experiment), captions.held_out_conditions(experiment.tested)
    notes = [Note(text, shared=True) for text in (*common, transfer_tables.TEST)]
    transfer = [
        transfer_tables.transfer_matrix(experiment),
        transfer_tables.family_tests(experiment),
        transfer_tables.transfer_by_repeat(experiment),
    ]
    sections = [
        Section("Transfer between families", [*notes, *(table for table in transfer if table.rows)]),
        Section(
            "Per family, or once on all", [transfer_tables.pooled_tests(experiment)] * bool(experiment.pooled)
        ),
        Section("Verdicts", [Note(f"{tested.name}: {tested.verdict}") for tested in experiment.tested]),
        Section("Winning values", _values_blocks(experiment)),
        Section("Cost against budget", _budget_blocks(experiment)),
        Section("Studies", _studies_blocks(experiment)),
    ]
    failures = [
        f"Failed, and left out: {step}. {shortened(error, 300)}"
        for step, error in experiment.failures.items()
    ]
    return Report(
        title=f"Experiment on {shortened(names, 100)}",
        summary=f"{counted(sum(w.runs for t in experiment.tuned for w in t.winners), 'tuning run')}, "
        f"with {counted(experiment.repeats, 'repeat')} of each study from scratch.",
        answers=[_helped(experiment), _per_family(experiment), _agreement(experiment), _exports(experiment)],
        sections=[section for section in sections if section.blocks],
        warnings=[*failures, *experiment.warnings],
    )


def notebook_summary(experiment: Experiment) -> str:
    matrix = transfer_tables.transfer_matrix(experiment)
    lines = [*verdict_lines(experiment), pooling_sentence(experiment), f"Report: {experiment.report}"]
    return notebook.display_html(notebook.table(matrix.header, matrix.rows), *map(notebook.paragraph, lines))


def verdict_lines(experiment: Experiment) -> list[str]:
    """Give each family's mean costs with and without tuning, and its whole verdict."""
    return [f"{_costs_sentence(experiment, tested)} {tested.verdict}" for tested in experiment.tested]


def _costs_sentence(experiment: Experiment, tested: Tested) -> str:
    own, baseline = experiment.cell(tested.name, tested.name), experiment.baseline(tested)
    if not own or not baseline or own.mean is None or baseline.mean is None:
        return f"{tested.name}:"
    text = (
        f"{tested.name}: {captions.cost_title(tested)} {rounded(baseline.mean)} untuned, "
        f"{rounded(own.mean)} tuned"
    )
    repeats = [cost for cost in own.by_repeat if cost is not None]
    best_repeat = next(tuned.best_repeat for tuned in experiment.tuned if tuned.name == tested.name)
    if len(repeats) > 1 and (exported := own.by_repeat[best_repeat - 1]) is not None:
        lower = sum(cost < baseline.mean for cost in repeats)
        text += f" (lower in {lower} of {len(repeats)} repeats; {rounded(exported)} for the exported winner)"
    return f"{text}."


def _helped(experiment: Experiment) -> Answer:
    findings, families = Counter(tested.finding for tested in experiment.tested), len(experiment.tested)
    tone: Tone = "bad" if findings["harmed"] else "good" if findings["helped"] == families else "unsure"
    headline = f"Yes, significantly, on {findings['helped']} of {families} families."
    if families == 1 or not findings["helped"]:
        headline = "Yes, significantly." if findings["helped"] else "Not significantly, on any family."
    details = [f"{_costs_sentence(experiment, tested)} {tested.claim}." for tested in experiment.tested]
    return Answer("Did tuning help on held-out instances?", headline, details, tone)


def pooling_sentence(experiment: Experiment) -> str:
    """Say on which families their own winners beat those that were tuned once on all."""
    if not experiment.pooled:
        return f"No study was tuned on all families, because {experiment.why_not_pooled}."
    results = _against_pooled(experiment, "per study")
    return f"Against tuning once on all families, tuning per family is {results}."


def _against_pooled(experiment: Experiment, budget: str) -> str:
    """List the families by the result of their test, and say where that rests on some of the repeats."""
    families: dict[str, list[str]] = {result: [] for result in RELATIONS}
    for test in transfer_tables.tests_against_pooled(experiment):
        if test.budget == budget:
            families[test.versus.result].append(test.family + " (but the repeats overlap)" * test.is_fragile)
    return "; ".join(
        f"{RELATIONS[result]} on {', '.join(names)}" for result, names in families.items() if names
    )


def _per_family(experiment: Experiment) -> Answer:
    question = "Does tuning per family beat tuning once on all?"
    if not experiment.pooled:
        return Answer(question, "Not tested.", [pooling_sentence(experiment)])
    results = Counter(cell.versus.result for cell in experiment.pooled if cell.versus)
    details = [
        f"{pooling_sentence(experiment)} Each study had its whole budget.",
        f"With the same budget in total, it is {_against_pooled(experiment, 'in total')}.",
    ]
    if not results["better"]:
        return Answer(question, "Not significantly, on any family.", details, "unsure")
    headline = f"Yes, on {results['better']} of {len(experiment.pooled)} families."
    return Answer(question, headline, details, "unsure" if results["worse"] else "good")


def _agreement(experiment: Experiment) -> Answer:
    question = "What do the repeats agree on?"
    if experiment.repeats < 2:
        return Answer(question, "One repeat cannot tell.", ["Repeat the command with --repeats 3."])
    details, agreed_in_all, values_in_all = [], 0, 0
    for tuned in (tuned for tuned in experiment.tuned if tuned.name != POOLED):
        if all(winner.start for winner in tuned.winners):
            details.append(f"{tuned.name}: no repeat found anything better than a start.")
            continue
        values = list(winning_values(tuned))
        agreed = [f"{v.parameter} = {value_text(v.value)}" for v in values if v.is_agreed]
        more = f", and {len(agreed) - MOST_AGREED_SHOWN} more" * (len(agreed) > MOST_AGREED_SHOWN)
        details.append(f"{tuned.name}: {', '.join(agreed[:MOST_AGREED_SHOWN]) or 'nothing'}{more}.")
        agreed_in_all, values_in_all = agreed_in_all + len(agreed), values_in_all + len(values)
    headline = f"On {agreed_in_all} of the {values_in_all} winning values."
    return Answer(question, headline if values_in_all else "There are no tuned values to compare.", details)


def _exports(experiment: Experiment) -> Answer:
    details = [
        f"{tuned.name}: {tuned.export}, from repeat {tuned.best_repeat}{_start_clause(tuned)}."
        for tuned in experiment.tuned
    ]
    headline = "Exported, in the folder best beside this report."
    return Answer("Where are the best configurations?", headline, details)


def _start_clause(tuned: Tuned) -> str:
    return f"; it is {tuned.best.start}, a start" if tuned.best.start else ""


def _values_blocks(experiment: Experiment) -> list[Block]:
    columns = [{v.parameter: v for v in winning_values(tuned)} for tuned in experiment.tuned]
    declared = (
        p.name
        for t in experiment.tuned
        for p in tuned_parameters(t, [o.best.params for o in experiment.tuned])
    )
    names = [name for name in dict.fromkeys(declared) if any(name in column for column in columns)]
    rows: list[list[Cell]] = []
    bold = set()
    for row, name in enumerate(names):
        values = [column.get(name) for column in columns]
        rows.append([name, *map(_value_cell, values)])
        bold |= {(row, column) for column, v in enumerate(values, 1) if v and v.is_agreed}
    caption = (
        "The best winner of each family; an empty cell is an inactive parameter. In brackets, how many of "
        f"the repeats' winners have the same value, or one within {AGREEMENT_DISTANCE:.0%} of its range. "
        "Bold marks agreement of all, which may also be a starting value that none had reason to change. "
        f"{captions.tuning_conditions(experiment)}"
    )
    header = [
        "Parameter",
        *(tuned.name + f" ({tuned.best.start})" * bool(tuned.best.start) for tuned in experiment.tuned),
    ]
    blocks: list[Block] = [Table("values", caption, header, rows, bold=bold), _values_by_repeat(experiment)]
    edges = [
        f"{tuned.name}: {', '.join(at_edge)}"
        for tuned, column in zip(experiment.tuned, columns, strict=True)
        if (at_edge := [name for name, value in column.items() if value.at_edge])
    ]
    if edges:
        blocks.append(Note(f"At an end of their range, which may be worth widening. {'. '.join(edges)}."))
    return blocks if rows else []


def _value_cell(value: WinningValue | None) -> str | None:
    if value is None:
        return None
    return value_text(value.value) + f" ({value.agreeing}/{value.winners})" * (value.winners > 1)


def _values_by_repeat(experiment: Experiment) -> Table:
    rows = []
    for tuned in experiment.tuned:
        for parameter in tuned_parameters(tuned, [winner.params for winner in tuned.winners]):
            name = parameter.name
            values = {
                f"Repeat {w.repeat}": value_text(w.params[name]) if name in w.params else None
                for w in tuned.winners
            }
            rows.append({"Family": tuned.name, "Parameter": name, **values})
    starts = captions.starts_sentence(experiment)
    caption = f"The winner of every repeat. {starts}{captions.tuning_conditions(experiment)}"
    return Table.of("values-by-repeat", caption, rows, "Show the values of every repeat")


def _budget_blocks(experiment: Experiment) -> list[Block]:
    charts = [
        Chart(
            f"budget-{file_name(tested.name)}",
            tested.name,
            "",
            partial(_draw_budget, experiment, tested),
            2.8,
        )
        for tested in experiment.tested
    ]
    rows: list[dict[str, Cell]] = [
        {"Family": point.family, "Runs": point.runs, **transfer_tables.spread_columns(point)}
        for point in experiment.by_budget
    ]
    about = (
        "Mean held-out cost, on its own family, of the configuration that led each study after so many runs."
    )
    caption = f"{about} {captions.conditions(experiment)}"
    return [Note(about), *charts, Table.of("budget", caption, rows, "Show these costs as a table")]


def _draw_budget(experiment: Experiment, tested: Tested, axes: "Axes") -> None:
    points = [p for p in experiment.by_budget if p.family == tested.name and p.mean is not None]
    dots = [(p.runs, cost) for p in points for cost in p.by_repeat if cost is not None]
    baseline, pooled = experiment.baseline(tested), experiment.cell(POOLED, tested.name)
    levels = [(baseline.name, baseline.mean, RED)] if baseline and baseline.mean is not None else []
    levels += [("tuned on all", pooled.mean, GREEN)] if pooled and pooled.mean is not None else []
    costs: Sequence[float] = [cost for _, cost in dots] + [level for _, level, _ in levels]
    cost_scale(axes, "y", costs, f"held-out {captions.cost_title(tested)}")
    means: Any = [p.mean for p in points]
    axes.plot([p.runs for p in points], means, "o-", color=BLUE, ms=4, zorder=4, label="mean of the repeats")
    axes.plot([runs for runs, _ in dots], [cost for _, cost in dots], label="one repeat", **DOTS)
    for (name, level, colour), dashes in zip(levels, ("--", ":"), strict=False):
        axes.axhline(level, color=colour, linestyle=dashes, label=name)
    axes.set_xlim(left=0)
    axes.set_xlabel("tuning runs")
    plain_ticks(axes.xaxis)


def _studies_blocks(experiment: Experiment) -> list[Block]:
    rows = []
    for tuned in experiment.tuned:
        own = experiment.cell(tuned.name, tuned.name)
        for winner in tuned.winners:
            row: dict[str, Cell] = {
                "Family": tuned.name,
                "Repeat": winner.repeat,
                "Seed": winner.seed,
                "Runs": winner.runs,
                "Winner is the start": winner.start,
                "Fresh training cost": number(winner.training_cost),
                "Held-out cost": number(own.by_repeat[winner.repeat - 1]) if own else None,
                "Exported": "yes" if winner is tuned.best else None,
            }
            rows.append(row)
    choosing = captions.per_family(
        {t.name: counted(t.choosing_instances, "training instance") for t in experiment.tuned}
    )
    caption = (
        f"A family's best winner is chosen by fresh runs on {choosing}; held-out costs play no part in that. "
        "Training and held-out costs may be relative to different references. "
        f"{captions.conditions(experiment)}"
    )
    versions = ", ".join(f"{name} {version}" for name, version in experiment.versions.items())
    return [
        Table.of("studies", caption, rows),
        *map(Note, experiment.caveats),
        *([Code("The command:", experiment.command)] if experiment.command else []),
        Note(f"Versions: {versions}."),
    ]
