"""Reports the winner's parameters, their importance, and the effect of each on the cost."""

import math
import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tuner.analysis.importance import Importance, bins, edges, importances, resolved_parameters
from tuner.core.target import Value
from tuner.reporting import drawing
from tuner.reporting.content import Block, Cell, Chart, Note, Number, Section, Table, counted, value_text
from tuner.reporting.snapshot import Snapshot
from tuner.space import Choice, Integer, Numeric, Parameter

MOST_BARS = 10
FEWEST_EFFECTS, MOST_EFFECTS = 3, 7
MOST_LEVELS = 16
MOST_DOTS = 600

_QUARTILES: dict[str, Any] = {"color": drawing.BLUE, "linewidth": 5, "alpha": 0.35, "zorder": 2.5}


def parameter_section(snapshot: Snapshot) -> Section:
    space, best = snapshot.study.space, snapshot.ranking[0].configuration.params
    resolved = resolved_parameters(space, best)
    at_edge = edges(resolved, best)
    at_edge.pop(snapshot.definition.time_parameter or "", None)  # more time is always better
    tried = [snapshot.configurations[number].params for number in snapshot.excess]
    found = importances(space, tried, list(snapshot.excess.values()))
    blocks: list[Block] = []
    if at_edge:
        listed = "; ".join(
            f"{name} = {value_text(best[name])}, at the {side} end of {_domain(resolved[name])}"
            for name, side in at_edge.items()
        )
        advice = "If the solver allows values beyond it, a wider range may hold better ones."
        blocks.append(Note(f"At the edge of the searched range: {listed}. {advice}", warning=True))
    blocks.append(_winner_table(snapshot, resolved, at_edge))
    if not found:
        note = Note("The configurations are too few, or too alike in cost, to tell which parameters matter.")
        return Section("Parameters", [*blocks, note])
    explanation = (
        "Configurations ran on different instances, so each is measured by its excess: how much worse it did "
        "than the best configurations on the same instances and seeds. A parameter counts only "
        "where it is active, and failed runs are left out. These are associations among the "
        "configurations that were tried; an ablation measures causes."
    )
    if snapshot.measure.timed:
        explanation += " The excess is a factor here, and a timeout counts at the limit."
    if any(standing.capped for standing in snapshot.ranking):
        explanation += " A capped run counts at its expected full time."
    if len(snapshot.excess) > MOST_DOTS:
        explanation += f" A chart shows at most {MOST_DOTS} of the configurations as dots."
    charted = [entry for rank, entry in enumerate(found) if entry.significant or rank < FEWEST_EFFECTS]
    blocks += [Note(explanation), _importance_chart(found[:MOST_BARS])]
    blocks += [_effect_chart(snapshot, entry, rank) for rank, entry in enumerate(charted[:MOST_EFFECTS], 1)]
    return Section("Parameters", [*blocks, _importance_table(found)])


def _domain(parameter: Parameter) -> str:
    """Describe the values that a parameter was searched over."""
    if isinstance(parameter, Choice):
        return ", ".join(map(value_text, parameter.values))
    assert isinstance(parameter, Numeric)
    scale = f" in steps of {value_text(parameter.step)}" if parameter.step else " (log)" * parameter.log
    return f"{value_text(parameter.low)} to {value_text(parameter.high)}{scale}"


def _winner_table(snapshot: Snapshot, resolved: dict[str, Parameter], at_edge: dict[str, str]) -> Table:
    baseline, default = next(((b.label, b.params) for b in snapshot.baselines), ("", {}))
    best = snapshot.ranking[0].configuration.params
    rows: list[list[Cell]] = [
        [
            name,
            _value_cell(best[name]),
            _value_cell(default[name]) if name in default else None,
            "fixed" if parameter.fixed else _domain(parameter),
            at_edge.get(name),
            parameter.help or None,
        ]
        for name, parameter in resolved.items()
    ]
    caption = "The winner's active parameters."
    caption += f" One with no value under {baseline} is inactive there." if baseline else ""
    header = ["Parameter", "Winner", baseline, "Searched", "Edge", "Meaning"]
    return Table("parameters", caption, header, rows).without_empty_columns()


def _value_cell(value: Value | None) -> Cell:
    return str(value) if isinstance(value, str | bool | None) else Number(value, value_text(value))


def _importance_chart(found: list[Importance]) -> Chart:
    def draw(axes: Axes) -> None:
        names, percents = [entry.name for entry in found], [100 * entry.share for entry in found]
        bars = drawing.significance_bars(axes, names, percents, [entry.significant for entry in found])
        axes.bar_label(bars, fmt="%.1f", padding=3)
        axes.margins(x=0.12)
        axes.set_xlabel("variance explained (%)")

    caption = "How much of the order of the configurations each parameter explains, beyond the others."
    return Chart("importance", "Parameter importance", caption, draw)


def _importance_table(found: list[Importance]) -> Table:
    rows: list[list[Cell]] = [
        [e.name, Number(100 * e.share, f"{100 * e.share:.1f}"), e.active, "yes" if e.significant else "no"]
        for e in found
    ]
    header = ["Parameter", "Variance explained (%)", "Active in", "Significant"]
    caption = "Forward selection on the configurations' ranks. Parameters that explain nothing are left out."
    return Table("importance", caption, header, rows, "Show the importance of every parameter")


def _effect_chart(snapshot: Snapshot, importance: Importance, rank: int) -> Chart:
    """Plot each configuration's excess cost against one parameter, with medians and quartiles by bin."""
    name, winner, measured = importance.name, snapshot.ranking[0].configuration, snapshot.excess
    parameter = snapshot.study.space[name]
    active = [n for n in measured if name in snapshot.configurations[n].params]
    values = [snapshot.configurations[n].params[name] for n in active]
    excess = np.array([measured[n] for n in active])
    groups, stride = bins(parameter, values), math.ceil(len(active) / MOST_DOTS)
    quartiles = [np.percentile(excess[groups == group], [25, 50, 75]) for group in range(groups.max() + 1)]
    lower, medians, upper = np.transpose(quartiles)
    title, middle = f"excess {snapshot.measure.difference_axis}", "median, quartiles"
    title = "time as a multiple of the best" if snapshot.measure.timed else title

    def draw_number(axes: Axes) -> None:
        x = np.array(values, dtype=float)
        drawing.cost_scale(axes, "y", excess, title)
        if isinstance(parameter, Numeric) and parameter.log:
            drawing.log_scale(axes, x.min(), x.max())
        elif isinstance(parameter, Integer):
            axes.locator_params(axis="x", integer=True)
        axes.plot(x[::stride], excess[::stride], **drawing.DOTS)
        centres = [np.median(x[groups == group]) for group in range(len(medians))]
        axes.vlines(centres, lower, upper, **_QUARTILES)
        axes.plot(centres, medians, "o", ms=5, label=middle, **drawing.line_style(0))
        if name in winner.params:
            axes.plot(winner.params[name], measured[winner.number], **drawing.WINNER)
        axes.set_xlabel(drawing.label(name, 50))

    def draw_choice(axes: Axes) -> None:
        assert isinstance(parameter, Choice)
        group_of = dict(zip(values, groups, strict=True))
        kept = sorted(group_of, key=lambda value: medians[group_of[value]])[:MOST_LEVELS]
        levels = [value for value in parameter.values if value in kept]
        rows = np.array([levels.index(value) if value in levels else np.nan for value in values])
        drawing.cost_scale(axes, "x", excess, title)
        axes.plot(excess[::stride], (rows + drawing.jitter(len(rows)))[::stride], **drawing.DOTS)
        shown = [group_of[level] for level in levels]
        axes.hlines(range(len(levels)), lower[shown], upper[shown], **_QUARTILES)
        axes.plot(medians[shown], range(len(levels)), "o", color=drawing.BLUE, ms=6, label=middle)
        if name in winner.params and winner.params[name] in levels:
            axes.plot(measured[winner.number], levels.index(winner.params[name]), **drawing.WINNER)
        drawing.name_rows(axes, list(map(value_text, levels)))

    chance = "" if importance.significant else ", which could be chance"
    caption = f"{parameter.help} It explains {importance.share:.1%} of the variance{chance}.".strip()
    if parameter.when:
        caption += f" Active in {counted(len(active), 'configuration')}, where {parameter.when}."
    if isinstance(parameter, Choice) and len(medians) > MOST_LEVELS:
        caption += f" These are the best {MOST_LEVELS} of {len(medians)} values."
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", name)[:60].strip("-")
    draw = draw_number if isinstance(parameter, Numeric) else draw_choice
    return Chart(f"effect-{rank}-{stem}".rstrip("-"), f"Effect of {name}", caption, draw)
