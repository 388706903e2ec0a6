"""The budget of an irace scenario."""

import math

from tuner.space import Space
from tuner.targets.irace.options import Options


def read_budget(options: Options, space: Space) -> tuple[int | None, float | None]:
    """Runs and time, of which at most one is set."""
    runs, time = options.whole_number("maxExperiments"), options.number("maxTime")
    if least := options.whole_number("minExperiments"):
        runs = max(runs, least, _least_budget(options, space))
    if runs and time:
        raise options.error("maxTime", "a number of experiments is set as well; keep one of the two budgets")
    return runs or None, time or None


def _least_budget(options: Options, space: Space) -> int:
    """The runs to which irace 4 raises ``minExperiments``: ``computeMinimumBudget`` in its R/irace.R."""
    by_size = math.floor(2 + math.log2(max(1, sum(not parameter.fixed for parameter in space.declared))))
    iterations = options.whole_number("nbIterations") or by_size
    survivors = options.whole_number("minNbSurvival") or by_size
    block = options.whole_number("blockSize", 1, 1)
    first = max(options.whole_number("mu", 5), block * options.whole_number("firstTest", 5))
    each = block * options.whole_number("eachTest", 1)
    new = block * math.ceil(options.whole_number("elitistNewInstances", 1) / block)
    if not options.flag("elitist", True):
        instances = first + 5 * each
    elif iterations > 5:
        instances = first + each + (iterations - 5) * new + 5 * max(each, new)
    else:
        instances = first + each + (iterations - 1) * max(each, new)
    return (survivors + 1) * iterations * instances
