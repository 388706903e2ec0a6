"""Compare tuners at equal budgets: ``python -m benchmarks.tuners results.jsonl``. Repeat it to resume."""

import argparse
import itertools
import json
import sys
from functools import partial
from pathlib import Path

from benchmarks.tuners import python_tuners
from benchmarks.tuners.catalogue import DEVELOPMENT, SCENARIOS, load
from benchmarks.tuners.external import Crace, Irace, Smac
from benchmarks.tuners.results import PEERS, Results, Tuner, best_known, run_study
from benchmarks.tuners.summary import summarise
from tuner.racing.constants import RaceConstants

TUNERS = "ours", "ours-uncapped", "ours-32", "irace", "crace", "smac", "tpe"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tuners", description=__doc__)
    parser.add_argument("results", type=Path, help="the file of our finished studies")
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(DEVELOPMENT))
    parser.add_argument("--tuners", nargs="*", choices=TUNERS, default=["ours"])
    parser.add_argument(
        "--set", nargs="+", default=[], metavar="NAME=VALUE", help="race with other values of RaceConstants"
    )
    parser.add_argument("--budgets", nargs="+", type=int, default=[300, 1000])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--peer-python", default=sys.executable, help="an interpreter with SMAC3 and crace")
    parser.add_argument("--no-summary", action="store_true", help="only run the studies")
    options = parser.parse_args()

    constants = RaceConstants(
        **{name: json.loads(value) for name, value in (s.split("=") for s in options.set)}
    )
    tuners: dict[str, Tuner] = {
        "ours": partial(python_tuners.racing, constants=constants),
        "ours-uncapped": partial(python_tuners.racing, constants=constants, capping=False),
        "ours-32": partial(python_tuners.racing, constants=constants, workers=32),
        "irace": Irace(),
        "crace": Crace(options.peer_python),
        "smac": Smac(options.peer_python),
        "tpe": python_tuners.pruned_tpe,
    }
    ours, peers = Results(options.results), Results(PEERS)
    plan = itertools.product(range(1, options.seeds + 1), options.scenarios, options.budgets, options.tuners)
    for seed, name, budget, tuner in plan:
        results, label = (
            (ours, " ".join([tuner, *options.set])) if tuner.startswith("ours") else (peers, tuner)
        )
        key = {"scenario": name, "tuner": label, "budget": budget, "seed": seed}
        if not results.find(**key):
            results.add(key | run_study(load(name), tuners[tuner], budget, seed))
            print(*key.values(), results.rows[-1]["cost"], file=sys.stderr)
    if options.no_summary:
        return
    for name in options.scenarios:
        studies = [row for row in peers.find(scenario=name) + ours.find(scenario=name) if "tuner" in row]
        if studies and not ours.find(scenario=name, best_of=len(studies)):
            ours.add({"scenario": name, "best_of": len(studies)} | best_known(load(name), studies))
    print(summarise(peers.rows + ours.rows, options.scenarios))


if __name__ == "__main__":
    main()
