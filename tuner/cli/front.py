"""Lays out the front of cost against time, for ``status`` and ``validate``."""

from typing import TYPE_CHECKING

from tuner.cli.display import column, intervals, number, table

if TYPE_CHECKING:
    from tuner.analysis.front import ValidatedFront
    from tuner.study.views import Status


def front_lines(status: "Status") -> list[str]:
    """List the front's points with their training costs. There are no lines if the limit was not tuned."""
    from tuner.study.tuned_limit import (
        limit_parameter,
        limit_unit,
        limit_value,
        saving_sentence,
        selecting_flag,
    )

    if not (status.front and (winner := status.incumbent)):
        return []
    best, name = status.front[-1], limit_parameter(winner["params"])
    rows = [
        [
            _label(point["configuration"], winner["configuration"], point["start"]),
            _limit(limit_value(point["params"])),
            number(point["cost"]),
            str(point["runs"]),
        ]
        for point in status.front
    ]
    lines = [
        f"Pareto front; export a point with {selecting_flag(name)}:",
        table(["", limit_unit(name), "cost", "runs"], rows),
    ]
    if status.within is not None:
        excess = winner["cost"] - best["cost"]
        lines.append(saving_sentence(status.within, winner["params"], best["params"], excess))
    return lines


def validated_front_text(front: "ValidatedFront", side: str) -> str:
    """Lay out the points' costs on the ``side``'s instances, and the verdict on the gap."""
    from tuner.study.tuned_limit import limit_unit

    points = front.points
    columns = {
        "": [_label(point.configuration, front.winner) for point in points],
        limit_unit(front.parameter): [_limit(point.limit) for point in points],
        "training estimate": column([point.training_cost for point in points]),
        "mean cost": column([point.mean_cost for point in points]),
        f"above #{points[-1].configuration}": column([point.excess for point in points], 3),
        "95% interval": intervals([point.excess_interval for point in points]),
        "failed": [str(point.failed_runs or "") for point in points],
    }
    rows = table(list(columns), list(zip(*columns.values(), strict=True)))
    title = f"The Pareto front on the same {side} instances, each point under its own limit:"
    return "\n\n".join(filter(None, [title, rows, front.verdict]))


def _label(configuration: int, winner: int, start: str | None = None) -> str:
    notes = ", ".join(filter(None, [start, "winner" * (configuration == winner)]))
    return f"#{configuration} ({notes})" if notes else f"#{configuration}"


def _limit(value: float) -> str:
    return str(value) if isinstance(value, int) else number(value)
