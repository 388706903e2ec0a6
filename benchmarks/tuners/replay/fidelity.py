"""Check surrogates against their solvers: ``python -m benchmarks.tuners.replay.fidelity SCENARIO...``.

The winners of replayed studies are good configurations that no recording holds, and that would exploit a
surrogate's errors. Each is measured on the real solver, and a surrogate should rank them as that does.
"""

import sys

from scipy.stats import spearmanr

from benchmarks.tuners import catalogue
from benchmarks.tuners.python_tuners import racing
from benchmarks.tuners.replay.surrogates import surrogate
from benchmarks.tuners.results import held_out_cost
from benchmarks.tuners.scenario import Meter

BUDGETS = [60, 150, 400] * 6


def check(name: str) -> str:
    replayed, real = surrogate(name), catalogue.load(name)
    found = [racing(Meter(replayed.scenario, budget), 1000 + seed) for seed, budget in enumerate(BUDGETS)]
    winners = [
        params for index, params in enumerate(found) if params not in [real.space.default(), *found[:index]]
    ]
    first, second = ([held_out_cost(real, params, draw) for params in winners] for draw in (1, 2))
    measured = [(one + other) / 2 for one, other in zip(first, second, strict=True)]
    agreement = spearmanr(list(map(replayed.true_cost, winners)), measured).statistic
    return (
        f"{name}: rank correlation {agreement:.2f} over {len(winners)} winners; "
        f"{spearmanr(first, second).statistic:.2f} between two measurements on the solver"
    )


if __name__ == "__main__":
    for scenario_name in sys.argv[1:]:
        print(check(scenario_name), flush=True)
