"""The choices that shape a race. ``python -m benchmarks.tuners --set NAME=VALUE`` measures another value."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RaceConstants:
    """Shares are of the budget. No value rests on the benchmark's test scenarios."""

    opening_share: float = 0.13
    """For random configurations, at the start."""
    opening_limit: int = 60
    """The most random configurations in the opening."""
    challenger_share: float = 0.48
    """Of a round, for new configurations. It falls towards half of this as the budget is spent."""
    plateau_share: float = 0.85
    """The same while random configurations do as well as the incumbent. 0 never changes the share."""
    final_share: float = 0.15
    """For a last race without challengers."""
    finalists: int = 8
    """At the start of the last race; two are left at its end."""
    runs_per_pair: float = 10
    """The pool of (instance, seed) pairs grows by one for so many runs."""
    defended_starts: int = 2
    """So many of the strongest starts run the incumbent's pairs until it is clearly ahead."""
    simplifications: int = 3
    """The most attempts to put the incumbent's idle parameters back to their defaults."""

    optimism: float = 2.2
    """A candidate is judged by its predicted score less so many standard deviations."""
    cooling_share: float = 0.4
    """Over this share, just before the last race, optimism falls to nothing."""
    parents: int = 30
    """The best configurations, whose neighbourhoods are searched."""
    neighbours: int = 20
    """Drawn for each proposal; the surrogate keeps one."""
    centred_share: float = 0.3
    """Of the neighbourhoods, those around the elites' centre instead of around one elite."""
    reset_share: float = 0.25
    """Of the changes to a parameter, those that put it back to its default."""
    shortest_step: float = 0.06
    longest_step: float = 0.35
    """A change's standard deviation lies between these shares of the parameter's range."""
    crossed_share: float = 0.3
    """Of the neighbourhoods, those whose members take most parameters from random elites."""
    tpe_period: int = 3
    """Optuna's TPE proposes half of the challengers in one round of so many."""
    tpe_limit: int = 100
    """TPE is left out with more parameters than this, where it would take most of the tuner's time."""

    elite_share: float = 0.55
    """The best configurations that together hold this share of the runs are the elites."""
    knee: float = 8.0
    """Scores turn logarithmic at this multiple of the elites' mean deviation."""
    model_size: int = 180
    """The most configurations in the Gaussian process, whose cost is cubic in them."""
    roughness: float = 10.0
    """The inverse squared length scale expected of all active parameters together."""
    caution: float = 0.7
    """The handicap, in standard errors, that keeps a configuration with few runs from the lead."""
    hazard_runs: float = 60
    """What a region says about rare disasters weighs as much as so many runs of a configuration's own."""

    slack: float = 1.5
    """A run is capped when its configuration's total time passes this multiple of the elites'."""
    coverage: float = 0.9
    """Under a time objective, the winner has run the pairs that hold this share of the best-tested's cost."""
    thrift: float = 0.5
    """Under a time objective, a pair's worth is divided by this power of the time that it takes."""


DEFAULTS = RaceConstants()
