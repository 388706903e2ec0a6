"""What the racer takes and gives: configurations, requests for runs, and standings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from tuner.core.target import Params

TIED_ELITES = 5


@dataclass(frozen=True)
class Configuration:
    """A point of the space that has entered the race."""

    number: int
    """From 1, in order of entry."""
    params: Params
    origin: str
    """What proposed it: ``start``, ``random``, ``local``, ``simplified``, ``retimed`` or a sampler's name."""


@dataclass(frozen=True)
class Request:
    """A run that the racer wants: one configuration on one (instance, seed) pair."""

    configuration: int
    pair: int
    """From 1. A pair has the same instance and seed for every configuration."""
    instance: int
    """The position among the training instances, from 0."""
    seed: int
    cap: float | None = field(default=None, compare=False)
    """The time, below the cutoff and in the unit of the cost, after which the run may be stopped."""


@dataclass(frozen=True)
class Standing:
    """How a configuration has done so far."""

    configuration: Configuration
    cost: float
    """Its estimated mean cost on the training instances; infinite if every run failed."""
    runs: int
    failed: int
    capped: int = 0
    """Runs of which only a lower bound on the time is known."""
    ruled_out: bool = False
    """The target rejected it for good."""
    unreliable: bool = False
    """It failed where another configuration succeeded, and so ranks behind those that never did."""
    promising: bool = False
    """It is ahead of the winner on the pairs that both ran, but has too few runs to replace it."""
    ties_winner: bool = False
    """It cost the same as the winner on nearly all pairs that both ran. True of the winner itself."""


def elites_tie(ranking: Sequence[Standing]) -> bool:
    """Say whether the objective failed to tell the best configurations apart."""
    return len(ranking) > 1 and all(standing.ties_winner for standing in ranking[:TIED_ELITES])


def pareto_front(standings: list[Standing], name: str) -> list[Standing]:
    """Return the standings that beat all faster ones, from the fastest to the incumbent (given first).

    The incumbent won on the evidence, so a point with a lower estimate cannot displace it.
    """

    def time(standing: Standing) -> float:
        return float(standing.configuration.params[name])

    incumbent = standings[0]
    front: list[Standing] = []
    for standing in sorted(standings, key=lambda entry: (time(entry), entry.cost)):
        if time(standing) < time(incumbent) and standing.cost < (front[-1].cost if front else math.inf):
            front.append(standing)
    return [*front, incumbent]
