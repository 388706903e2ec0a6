"""Compare tuners on replayed scenarios. Repeat a command to resume it; it ends by printing the tables.

In them, * marks a regret significantly above the first tuner's, and + one significantly below it.
"""

import argparse
import itertools
import json
import sys
from functools import cache, partial
from pathlib import Path

from benchmarks.tuners import python_tuners
from benchmarks.tuners.external import Irace, Smac
from benchmarks.tuners.replay import catalogue
from benchmarks.tuners.replay.store import STORED, add_cost, read_costs
from benchmarks.tuners.replay.summary import summarise
from benchmarks.tuners.results import Tuner
from benchmarks.tuners.scenario import Meter
from tuner.racing.constants import RaceConstants


def tuner_named(name: str, options: argparse.Namespace) -> Tuner:
    """Return a peer, or for any other name our racer. ``ours,slack=2,workers=32`` changes its settings."""
    peers: dict[str, Tuner] = {
        "irace": Irace(options.rscript),
        "smac": Smac(options.peer_python),
        "tpe": python_tuners.pruned_tpe,
        "random": python_tuners.random_search,
        "sampler": python_tuners.pruned_race_sampler,
    }
    if name in peers:
        return peers[name]
    changes = {key: json.loads(value) for key, value in (part.split("=") for part in name.split(",")[1:])}
    driving = {key: changes.pop(key) for key in ("workers", "capping") if key in changes}
    return partial(python_tuners.racing, constants=RaceConstants(**changes), **driving)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuners.replay", description=__doc__)
    parser.add_argument("--tables", type=Path, help="the folder of the published tables of runs")
    parser.add_argument("--results", type=Path, default=STORED, help="the folder for the results")
    parser.add_argument(
        "--test", action="store_true", help="take the test scenarios, not those for development"
    )
    parser.add_argument("--scenarios", nargs="+", choices=catalogue.DEVELOPMENT + catalogue.TEST)
    parser.add_argument("--tuners", nargs="+", default=["ours"], help=tuner_named.__doc__)
    parser.add_argument(
        "--against", nargs="+", default=[], help="further tuners, whose stored results to show"
    )
    parser.add_argument("--budgets", nargs="+", type=int, default=[300, 1000])
    parser.add_argument("--seeds", type=int, default=50, help="0 only prints the tables")
    parser.add_argument("--rscript", default="Rscript", help="an Rscript that finds irace 4")
    parser.add_argument("--peer-python", default=sys.executable, help="an interpreter with SMAC3")
    options = parser.parse_args()

    folder, names = (
        options.results,
        options.scenarios or (catalogue.TEST if options.test else catalogue.DEVELOPMENT),
    )
    tuners = {name: tuner_named(name, options) for name in options.tuners}
    load = cache(partial(catalogue.load, folder=options.tables))
    done = {tuner: read_costs(folder, tuner) for tuner in [*tuners, "best"]}
    for seed, name, budget, tuner in itertools.product(
        range(1, options.seeds + 1), names, options.budgets, tuners
    ):
        if seed in done[tuner][name, budget]:
            continue
        replayed = load(name)
        if not done["best"][name, 0]:
            done["best"][name, 0][0] = replayed.best_cost
            add_cost(folder, "best", name, 0, 0, replayed.best_cost)
            add_cost(folder, "start", name, 0, 0, replayed.true_cost(replayed.scenario.space.default()))
        winner = tuners[tuner](Meter(replayed.scenario, budget), seed)
        add_cost(folder, tuner, name, budget, seed, replayed.true_cost(winner))
    for budget in options.budgets:
        print(summarise(folder, [*tuners, *options.against], names, budget), end="\n\n")


if __name__ == "__main__":
    main()
