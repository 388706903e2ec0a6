"""Runs that the race owes before it shares out the rest of a round, so that its winner can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from tuner.racing.estimates import Estimates
from tuner.racing.history import History
from tuner.racing.proposals import Proposal
from tuner.racing.ranking import DECISIVE_LEAD, choose_winner, lead, missing_runs, promising_rows, proven_rows
from tuner.racing.reliability import WITNESSES, disputed_pairs


@dataclass(frozen=True)
class Assignment:
    """One block of runs, for a configuration's number or for a challenger."""

    who: int | Proposal
    rival: int | None = None
    """The number of a configuration whose pairs to run first."""
    fresh: bool = False
    """On a pair that nobody has run yet."""
    pair: int | None = None
    """On this very pair, without a cap."""


def repeats(history: History, number: int) -> list[Assignment]:
    """A contender's capped runs, but for those that are being made again already."""
    costs = history.costs[number - 1]
    pairs = [pair for pair in history.capped[number - 1] if costs[pair] is not None]
    return [Assignment(number, pair=pair) for pair in pairs if number not in history.rejected]


def costly_pairs(history: History, estimates: Estimates, number: int, most: int) -> list[Assignment]:
    """The pairs that a contender must still meet under a time objective, the costliest first."""
    if estimates.stakes is None:
        return []
    unmet = np.where(np.isin(estimates.pairs, list(history.costs[number - 1])), 0, estimates.stakes)
    order = np.argsort(-unmet, kind="stable")
    left = unmet.sum() - np.cumsum(unmet[order]) + unmet[order]
    owed = order[left > (1 - history.rules.constants.coverage) * estimates.stakes.sum()]
    return [Assignment(number, pair=pair) for pair in estimates.pairs[owed[:most]].tolist()]


def witnesses(history: History, estimates: Estimates) -> list[Assignment]:
    """Runs that show whether a failure is the pair's fault or the configuration's.

    The earliest configurations are the starts and random ones, which are least like the one that failed.
    """
    busy = {request.pair for request in history.in_flight}
    able = [n for n in estimates.numbers[np.isfinite(estimates.cost)].tolist() if n not in history.rejected]
    assignments = []
    for pair in set(disputed_pairs(history.results)) - busy:
        witness = next((n for n in able if pair not in history.costs[n - 1]), None)
        assignments += [Assignment(witness, pair=pair)] if witness else []
    excused = np.setdiff1d(history.results["number"], estimates.numbers).tolist()
    return assignments + [
        Assignment(number)
        for number in excused
        if set(history.costs[number - 1].values()) == {math.inf}
        and len(history.costs[number - 1]) < WITNESSES
        and history.room(number)
    ]


def alternatives(history: History, estimates: Estimates, incumbent: int, most: int) -> list[Assignment]:
    """Runs outside the incumbent's region, if that is a risky one."""
    row = int(np.searchsorted(estimates.numbers, incumbent))
    other = estimates.risks.alternative(row, estimates.relative_cost, math.sqrt(estimates.noise))
    if other is None:
        return []
    number = int(estimates.numbers[other])
    return int(min(most, history.room(number))) * [Assignment(number, rival=incumbent)]


def catch_up(history: History, estimates: Estimates, most: int) -> list[Assignment]:
    """Runs for a late configuration that is far ahead, so that it has enough to win."""
    proven = proven_rows(history, estimates)
    winner = choose_winner(history, estimates, proven)
    for row in promising_rows(history, estimates, ~proven, winner)[:1]:
        number = int(estimates.numbers[row])
        lacking = missing_runs(history, estimates)[row] - len(history.capped[number - 1])
        lacking -= len(history.costs[number - 1]) - estimates.runs[row]
        if costly := costly_pairs(history, estimates, number, most):
            return repeats(history, number) + costly
        blocks = int(min(math.ceil(lacking / history.rules.block_size), most, history.room(number)))
        return repeats(history, number) + blocks * [Assignment(number, rival=int(estimates.numbers[winner]))]
    return []


def defences(history: History, estimates: Estimates, incumbent: int) -> list[Assignment]:
    """The strongest starts and simplifications run the incumbent's pairs until it is clearly ahead."""
    assignments = []
    leads = {
        number: lead(history, incumbent, number)
        for number in estimates.numbers[estimates.eligible].tolist()
        if number != incumbent and history.origin(number) in ("start", "simplified")
    }
    unbeaten = sorted((n for n in leads if leads[n] < DECISIVE_LEAD), key=leads.__getitem__)
    starts = [number for number in unbeaten if history.origin(number) == "start"]
    simplified = [number for number in unbeaten if history.origin(number) != "start"]
    simplified.sort(key=lambda number: history.encoding.changes(history.points[number - 1]).sum())
    pairs = history.costs[incumbent - 1].keys()
    for number in starts[: history.rules.constants.defended_starts] + 2 * simplified[:1]:
        own = history.costs[number - 1].keys()
        if leads[number] <= 1 and (again := repeats(history, number)):
            assignments += again
        elif pairs - own and len(own) <= 1.5 * len(pairs):
            assignments.append(Assignment(number, rival=incumbent))
        elif own - pairs:
            assignments.append(Assignment(incumbent, rival=number))
    return assignments
