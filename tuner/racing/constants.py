"""The constants of the racing algorithm. The replay benchmark tries others: ``--tuners ours,NAME=VALUE``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RaceConstants:
    """No value rests on the benchmark's test scenarios. A mechanism that is optional is off at 0."""

    # Sharing out the budget
    opening_scale: float = 1.75
    """A race of n runs opens with ``opening_scale * sqrt(n)`` random variations of its starts."""
    challenger_share: float = 0.5
    """The share of a round that goes to new configurations."""
    plateau_share: float = 0.85
    """The same while random configurations do as well as the best. Optional."""
    final_share: float = 0.18
    """The last share of the budget, in which no new configuration enters."""
    pair_scale: float = 2.0
    """After n runs, the race uses ``pair_scale * sqrt(n)`` (instance, seed) pairs."""
    optimism: float = 1.5
    """Spare runs go to the least ``estimate - optimism * posterior standard deviation``."""
    slack: float = 1.5
    """A run is capped when its configuration's total time passes this multiple of the elites'."""

    # Choosing the incumbent
    coverage: float = 0.75
    """The incumbent has run pairs with at least this share of the weight that any configuration has run."""
    significance: float = 0.05
    """The one-sided p-value at which a configuration has beaten the best start."""
    caution: float = 0.4
    """Standard errors that are added to an estimate, so that luck in a few runs does not lead."""
    change_penalty: float = 0.008
    """Added for each parameter off its default, in units of score. Optional."""

    # Proposing challengers
    opening_breadth: float = 2.0
    """A random variation resamples about ``opening_breadth * sqrt(n)`` of a start's n active parameters."""
    exploration_scale: float = 1.3
    """Thompson sampling multiplies the posterior's standard deviation by this."""
    cooling_share: float = 0.6
    """Over this share of the budget, before the final share, the sampling variance is annealed to zero."""
    parents: int = 12
    """The local searches start from this many of the best configurations."""
    moves: int = 6
    """The number of moves in a local search."""
    neighbours: int = 20
    """Each move goes to the best of this many neighbours."""
    step: float = 0.45
    """The largest standard deviation of a move, as a share of the parameter's range."""
    reset_share: float = 0.25
    """The share of moves that put a parameter back to its default. Optional."""
    branch_share: float = 0.15
    """The share of searches that are held to a choice which activates other parameters. Optional."""
    effect_threshold: float = 1.0
    """The mean z-value below which a simplification takes a parameter to have no effect. Optional."""

    # Estimating costs
    elite_share: float = 0.55
    """The best configurations that together hold this share of the runs are the elites."""
    knee: float = 4.0
    """Scores turn from linear to logarithmic at this multiple of the elites' mean deviation."""
    hazard_runs: float = 60
    """A region's rate of disasters weighs as much as this many runs of a configuration's own. Optional."""
    model_size: int = 180
    """The most configurations in the Gaussian process, whose cost is cubic in their number."""
    lengthscale_prior: float = 3.0
    """The prior median of the sum of the active parameters' inverse squared length scales."""
    nugget: float = 0.01
    """The prior median of the variance that a configuration shares with no neighbour."""
    prior_spread: float = 1.6
    """The prior standard deviation of the logarithms of the Gaussian process's hyperparameters."""


DEFAULTS = RaceConstants()
