"""Says how a study is going: its gain so far, and whether more budget or another limit would help."""

import math
import statistics
from collections.abc import Sequence

from tuner.core.target import Outcome
from tuner.racing.interface import Standing
from tuner.space import Space
from tuner.study.definition import Definition
from tuner.study.store import IncumbentChange, StoredRun
from tuner.study.tuned_limit import limit_range, limit_text, limit_value

RUNS_PER_PARAMETER = 20
"""With fewer runs than this for each tuned parameter, a search that has stalled may only have begun."""
LATE_SHARE_OF_GAIN = 0.1
"""More budget is advised if at least this share of the gain came in the second half of the runs."""
LATE_SPEEDUP = 1.5
"""With ``within``, also if the winner is this many times as quick as the incumbent at half of the runs."""
MANY_TIMEOUTS = 0.25
"""The limit is too short if the winner times out in more than this share of its runs."""
AMPLE_LIMIT = 50
"""The limit is too long if it is this many times the winner's slowest run."""
LATE_IMPROVEMENT = 0.5
"""Runs are cut short if the winner's typical run still improves after this share of the limit."""


def default_standing(definition: Definition, ranking: Sequence[Standing]) -> Standing | None:
    """Return the standing of the study's default, its first start, unless that has no cost yet."""
    default = definition.starts[0].params if definition.starts else None
    return next((s for s in ranking if s.configuration.params == default and math.isfinite(s.cost)), None)


def gain_text(default_cost: float, cost: float) -> str:
    """Put the gain over the default in words: in percent, or as a difference where the signs differ."""
    if cost >= default_cost:
        return "no gain"
    if default_cost > 0 <= cost or default_cost < 0:
        return f"gain {100 * (default_cost - cost) / abs(default_cost):.3g}%"
    return f"gain {default_cost - cost:.4g}"


def took_lead_at(configuration: int, changes: Sequence[IncumbentChange], runs: int) -> int:
    """Return after how many runs a configuration first led, or ``runs`` if it won only at the end."""
    return next((change.runs for change in changes if change.configuration == configuration), runs)


def budget_advice(
    definition: Definition,
    ranking: Sequence[Standing],
    changes: Sequence[IncumbentChange],
    runs: int,
    parameters: int,
) -> str:
    """Judge whether more budget would help, by the share of the gain that came in the second half.

    All three costs (the best start's, the halfway leader's and the winner's) are the final estimates, since
    those at the time were made on fewer instances.
    """
    costs = {standing.configuration.number: standing.cost for standing in ranking}
    starts = [s.cost for s in ranking if definition.start_name(s.configuration.params)]
    halfway = [change.configuration for change in changes if change.runs <= runs / 2]
    before, best = min(starts, default=math.inf), ranking[0].cost
    at_half = min(costs.get(halfway[-1], math.inf), before) if halfway else before
    whole_gain = before - best if math.isfinite(before) else abs(best)
    if at_half - best > max(LATE_SHARE_OF_GAIN * whole_gain, 0):
        return (
            f"More budget is likely to help: the cost still fell from {at_half:.4g} to {best:.4g} in the "
            "second half of the runs. Increase --runs or --time."
        )
    if definition.within is not None and halfway:
        limits = {s.configuration.number: limit_value(s.configuration.params) for s in ranking}
        then, now = limits.get(halfway[-1], 0), limit_value(ranking[0].configuration.params)
        if then >= LATE_SPEEDUP * now:
            fall = " to ".join(limit_text(definition.time_parameter, limit) for limit in (then, now))
            return (
                f"More budget may help: the winner's limit still fell from {fall} in the second half of "
                "the runs. Increase --runs or --time."
            )
    if runs < RUNS_PER_PARAMETER * parameters:
        return (
            f"More budget may help: the second half of the runs gained little, but {runs} runs are few for "
            f"{parameters} parameters. Try --runs {RUNS_PER_PARAMETER * parameters}."
        )
    return "More budget is unlikely to help much: the second half of the runs gained little or nothing."


def limit_advice(definition: Definition, space: Space, winner: Standing, runs: Sequence[StoredRun]) -> str:
    """Judge by the winner's runs whether the limit suits the instances. Empty if they cannot tell."""
    if name := definition.time_parameter:
        is_least = winner.configuration.params[name] == limit_range(space, name)[0]
        if is_least and definition.within is not None:
            return f"The winner has the least {name} that was searched. A lower range may hold a quicker one."
        return ""
    limit = definition.limit.cutoff
    own = [run.outcome for run in runs if run.request.configuration == winner.configuration.number]
    own = [outcome for outcome in own if outcome.cost is not None and outcome.status != "capped"]
    if not (limit and own):
        return ""
    flag = "--time-limit" if definition.limit.work is None else "--work-limit"
    return _for_times(own, limit, flag) if definition.cutoff else _for_qualities(own, limit, flag)


def _for_times(own: Sequence[Outcome], limit: float, flag: str) -> str:
    times = [outcome.time or 0.0 for outcome in own if outcome.status == "solved"]
    if (timeouts := len(own) - len(times)) > MANY_TIMEOUTS * len(own):
        return (
            f"The limit is too short for these instances: the winner timed out in {timeouts} of its "
            f"{len(own)} runs. Start a study with a larger {flag}, or with easier instances."
        )
    if not timeouts and AMPLE_LIMIT * max(times) < limit:
        return (
            f"The limit, {limit:g}, is longer than these instances need: the winner's slowest run took "
            f"{max(times):.3g}. A smaller {flag} would waste less on poor configurations."
        )
    return f"The limit suits the instances: the winner solved {len(times)} of its {len(own)} runs."


def _for_qualities(own: Sequence[Outcome], limit: float, flag: str) -> str:
    moments = [outcome.trace[-1][0] / limit for outcome in own if outcome.trace]
    if not moments:
        return ""
    typical = statistics.median(moments)
    fact = f"the winner's typical run finds its best solution after {min(typical, 1):.0%} of it"
    if typical > LATE_IMPROVEMENT:
        return f"The limit is short for these instances: {fact}. A larger {flag} would give better solutions."
    return f"The limit suits the instances: {fact}."
