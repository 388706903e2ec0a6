"""What the racer takes and gives: configurations, requests for runs, and standings."""

from dataclasses import dataclass

from tuner.core.target import Params


@dataclass(frozen=True)
class Configuration:
    """A point of the space that has entered the race."""

    number: int
    """From 1, in order of entry."""
    params: Params
    origin: str
    """What proposed it: ``start``, ``random``, ``tpe`` or ``local``."""


@dataclass(frozen=True)
class Request:
    """A run that the racer wants: one configuration on one (instance, seed) pair."""

    configuration: int
    pair: int
    """From 1. A pair has the same instance and seed for every configuration."""
    instance: int
    """The position among the training instances, from 0."""
    seed: int


@dataclass(frozen=True)
class Standing:
    """How a configuration has done so far."""

    configuration: Configuration
    cost: float
    """Its estimated mean cost on the training instances; infinite if every run failed."""
    runs: int
    failed: int
