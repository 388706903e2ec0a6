"""Compare tuners at equal budgets: ``python -m benchmarks.tuners results.jsonl``. Repeat it to resume."""

import argparse
import itertools
import sys
from functools import cache
from pathlib import Path

from benchmarks.tuners import python_tuners
from benchmarks.tuners.catalogue import SCENARIOS
from benchmarks.tuners.external import Irace, Smac
from benchmarks.tuners.results import Results, Tuner, best_known, run_study
from benchmarks.tuners.scenario import Scenario
from benchmarks.tuners.summary import summarise


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuners", description=__doc__)
    parser.add_argument("results", type=Path, help="the file of finished studies")
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    names = ["ours", "irace", "tpe", "random", "smac"]
    parser.add_argument("--tuners", nargs="*", choices=names, default=names[:4])
    parser.add_argument("--budgets", nargs="+", type=int, default=[300, 1000])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--smac-python", default=sys.executable, help="an interpreter that has SMAC3")
    parser.add_argument("--no-summary", action="store_true", help="only run the studies")
    options = parser.parse_args()

    tuners: dict[str, Tuner] = {
        "ours": python_tuners.racing,
        "irace": Irace(),
        "tpe": python_tuners.plain_tpe,
        "random": python_tuners.random_search,
        "smac": Smac(options.smac_python),
    }
    results = Results(options.results)
    plan = itertools.product(range(1, options.seeds + 1), options.scenarios, options.budgets, options.tuners)
    for seed, name, budget, tuner in plan:
        key = {"scenario": name, "tuner": tuner, "budget": budget, "seed": seed}
        if not results.find(**key):
            results.add(key | run_study(_scenario(name), tuners[tuner], budget, seed))
            print(*key.values(), f"{results.rows[-1]['cost']:.4f}", file=sys.stderr)
    if not options.no_summary:
        for name in options.scenarios:
            _update_best_known(results, name)
        print(summarise(results, options.scenarios))


@cache
def _scenario(name: str) -> Scenario:
    return SCENARIOS[name]()


def _update_best_known(results: Results, name: str) -> None:
    studies = [row for row in results.find(scenario=name) if "tuner" in row]
    if studies and not results.find(scenario=name, best_of=len(studies)):
        results.add({"scenario": name, "best_of": len(studies)} | best_known(_scenario(name), studies))


if __name__ == "__main__":
    main()
