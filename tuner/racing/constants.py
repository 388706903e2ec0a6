"""The choices that shape a race. ``python -m benchmarks.tuners --set NAME=VALUE`` measures another value."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RaceConstants:
    """Shares are of the budget. No value rests on the benchmark's test scenarios."""

    opening_share: float = 0.1
    """For random configurations, at the start."""
    opening_limit: int = 60
    """The most random configurations in the opening."""
    opening_breadth: float = 2.0
    """Each is a start with this many times the root of its number of parameters drawn at random."""
    challenger_share: float = 0.5
    """Of a round, for new configurations."""
    plateau_share: float = 0.85
    """The same while random configurations do as well as the incumbent. 0 never changes the share."""
    final_share: float = 0.15
    """For a last race without challengers."""
    finalists: int = 8
    """At the start of the last race; two are left at its end."""
    runs_per_pair: float = 20
    """The pool of (instance, seed) pairs grows by one for so many runs."""
    defended_starts: int = 2
    """So many of the strongest starts run the incumbent's pairs until it is clearly ahead."""
    simplifications: int = 3
    """The most attempts to put the incumbent's idle parameters back to their defaults."""

    boldness: float = 1.3
    """A challenger is sought on a random draw from the surrogate, with its deviations multiplied by this."""
    cooling_share: float = 0.6
    """Over this share, just before the last race, the draws' variance falls to nothing."""
    parents: int = 12
    """The best configurations, from which the searches start."""
    moves: int = 6
    neighbours: int = 20
    """A search makes so many moves, each to the best of so many neighbours."""
    breadth: float = 1.0
    """A neighbour differs in this many times the root of the number of active parameters."""
    step: float = 0.45
    """The largest standard deviation of a change, as a share of the parameter's range."""
    reset_share: float = 0.25
    """Of the changes, those that put a parameter back to its default."""

    elite_share: float = 0.55
    """The best configurations that together hold this share of the runs are the elites."""
    knee: float = 4.0
    """Scores turn logarithmic at this multiple of the elites' mean deviation."""
    model_size: int = 180
    """The most configurations in the Gaussian process, whose cost is cubic in them."""
    roughness: float = 3.0
    """The inverse squared length scale expected of all active parameters together."""
    nugget: float = 0.01
    """The variance expected of what is peculiar to one configuration, where the whole is 1."""
    prior_spread: float = 1.6
    """The standard deviation expected of the logarithms of the surrogate's hyperparameters."""
    caution: float = 0.7
    """The handicap, in standard errors, that keeps a configuration with few runs from the lead."""
    hazard_runs: float = 60
    """What a region says about rare disasters weighs as much as so many runs of a configuration's own."""

    slack: float = 1.5
    """A run is capped when its configuration's total time passes this multiple of the elites'."""
    coverage: float = 0.9
    """Under a time objective, the winner has run the pairs that hold this share of the best-tested's cost."""


DEFAULTS = RaceConstants()
