"""Confirms a study's front of cost against time with new runs, each point under its own limit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from tuner.analysis.comparison import Summary, charge_failures, compare
from tuner.analysis.inference import Interval, fewest_units
from tuner.core.precision import interval_text, rounded
from tuner.core.target import Params
from tuner.racing.interface import Standing
from tuner.study.observation import Observation
from tuner.study.study import Study
from tuner.study.tuned_limit import limit_text, limit_value

FrontFinding = Literal["within", "outside", "undecided"]


@dataclass(frozen=True)
class FrontPoint:
    """A point of the front, with its results in a validation."""

    configuration: int
    limit: int | float
    """Its own limit, in seconds or in units of work."""
    training_cost: float
    mean_cost: float | None
    """None if every run failed."""
    excess: float | None
    """Its mean cost minus that of the front's last point, the best in training. None for that point."""
    excess_interval: Interval | None
    """A 95% confidence interval, for this point alone."""
    failed_runs: int


@dataclass(frozen=True)
class ValidatedFront:
    """The front of a study that tuned the limit, as ``validate`` measured it."""

    parameter: str
    """The tuned limit: "time_limit" or "work_limit"."""
    points: list[FrontPoint]
    """From the quickest to the best in training."""
    winner: int
    """The number of the study's winner, which is one of the points."""
    within: float | None = None
    """The gap to the best that the study asked for, if any."""
    finding: FrontFinding | None = None
    """With ``within``: whether the interval of the winner's excess lies within the gap, or outside it."""
    verdict: str = ""


def front_configs(study: Study) -> dict[str, Params]:
    """Return the parameters of the front's points, by the names under which they run. There may be none."""
    return {_name(standing): standing.configuration.params for standing in study.standings().front}


def validated_front(
    study: Study, observations: Sequence[Observation], units: Mapping[str, str]
) -> ValidatedFront | None:
    """Compare each point of the front with its best, on the runs that ``front_configs`` named.

    ``units`` labels sibling instances by their key. Returns None if the study has no front.
    """
    standings, parameter, within = study.standings(), study.definition.time_parameter, study.definition.within
    if parameter is None or not standings.front:
        return None
    best, winner = standings.front[-1], standings.ranking[0].configuration.number
    runs = [replace(run, unit=units.get(run.key, "")) for run in charge_failures(observations)]

    def against_best(standing: Standing) -> Summary:
        names = dict.fromkeys([_name(best), _name(standing)])
        return compare([run for name in names for run in runs if run.config == name])[-1]

    summaries = {standing.configuration.number: against_best(standing) for standing in standings.front}
    points = [_point(standing, summaries[standing.configuration.number]) for standing in standings.front]
    front = ValidatedFront(parameter, points, winner, within)
    if within is None:
        return front
    if winner == best.configuration.number:
        return replace(front, finding="within", verdict="The winner is the best configuration itself.")
    finding, claim = _judge(summaries[winner], within)
    own = next(point for point in points if point.configuration == winner)
    return replace(front, finding=finding, verdict=f"{claim} {_evidence(parameter, own, points[-1])}".strip())


def _name(standing: Standing) -> str:
    return f"front #{standing.configuration.number}"


def _point(standing: Standing, summary: Summary) -> FrontPoint:
    configuration, versus = standing.configuration, summary.versus
    return FrontPoint(
        configuration=configuration.number,
        limit=limit_value(configuration.params),
        training_cost=standing.cost,
        mean_cost=summary.mean_cost,
        excess=versus.advantage if versus else None,
        excess_interval=versus.advantage_interval if versus else None,
        failed_runs=summary.failed_runs,
    )


def _judge(winner: Summary, within: float) -> tuple[FrontFinding, str]:
    """Decide whether the winner is within the gap, and return that with a sentence."""
    versus, gap = winner.versus, f"within {within:g} of the best"
    if winner.own_failures:
        return "undecided", "The winner failed in runs in which the best succeeded."
    if versus is None or versus.advantage_interval is None or winner.units < fewest_units():
        return (
            "undecided",
            f"It takes {fewest_units()} unrelated instances to confirm that the winner is {gap}.",
        )
    low, high = versus.advantage_interval
    if high <= within:
        return "within", f"The winner is confirmed to be {gap}."
    if low > within:
        return "outside", f"The winner is not {gap}."
    side = "is" if (versus.advantage or 0) <= within else "is not"
    return "undecided", f"On average the winner {side} {gap}, but that could be chance."


def _evidence(parameter: str, winner: FrontPoint, best: FrontPoint) -> str:
    if winner.excess is None:
        return ""
    interval = f" (95% interval {interval_text(winner.excess_interval)})" if winner.excess_interval else ""
    return (
        f"With {limit_text(parameter, winner.limit)} in place of {limit_text(parameter, best.limit)}, its "
        f"cost exceeds the best's by {rounded(winner.excess)}{interval}."
    )
