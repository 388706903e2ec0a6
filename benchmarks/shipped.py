"""Rebuilds everything in ``studies/best``. Repeating the command resumes it.

python -m benchmarks.shipped FOLDER [--only PATTERN ...]

FOLDER holds DCKP-instances, auctions, satellite, best-known.csv and real-optima.csv, and gets the studies.
Limits are of work, so that results depend on neither the machine nor its load, except for the five-minute
studies SC-proof and SR-proof.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import tuner
from heuristics.presets import preset
from instances.collection import NamedInstance
from instances.families import generate
from instances.options import ReadOptions
from instances.packing import unpack
from tuner.dckp.batch import select_entries
from tuner.dckp.configs import SHIPPED_FOLDER
from tuner.dckp.members import load

PUBLISHED = "C15", "R15", "SC", "SR", "set-I"
FAMILIES = *PUBLISHED, "auctions", "satellite"
PROVABLE = tuple(family for family in FAMILIES if family != "set-I")
PROOFS = "C15-proof", "SC-proof", "SR-proof"
GENERATED = "C3", "C10", "R10"
"""The selectors learn from these too, as generated from their recipes."""
BEST_KNOWN = ["best-known.csv", "real-optima.csv"]
SOURCES = dict.fromkeys(PUBLISHED, "DCKP-instances") | {name: name for name in ("auctions", "satellite")}

SECOND = 1_000_000
RUN_WORK = 300_000
FAMILY_WORK = 60 * SECOND
ALL_FAMILIES_WORK = 120 * SECOND
QUICK_FAMILY_RUNS = 3000
"""For C15 and R15, whose runs take about a millisecond."""
SAMPLE = 9
"""Training instances per family, where families are mixed. The smallest has no more."""
HELD_OUT_SAMPLE = 12

_THEN_EXACT = {"anneal.proof_share": 0, "improvement2": "branch_bound", "branch_bound.bound_share": 0}
_DENSE = {
    "anneal.conflict_bonus": 5,
    "anneal.growth": 1,
    "anneal.first_round": 0.5,
    "anneal.temperature": 0.19,
}
STARTS = {
    "exact": {"improvement1": "branch_bound", "branch_bound.bound_share": 0},
    "anneal-then-exact": _THEN_EXACT | {"improvement1_share": 0.01},
    "dense-then-exact": _THEN_EXACT | _DENSE | {"improvement1_share": 0.2},
}
_LEAN_LNS = {"lns.model": "clique", "lns.effort": "lean", "lns.destroy_percent": 70}
_RELAX_FIX = preset("RF-G(0.2)+LNS(50)") or {}
_RELAX_FIX |= {"relax_fix.order": "weight", "relax_fix.part_size": 10}
_RELAX_FIX |= {"relax_fix.model": "clique", "relax_fix.effort": "lean", **_LEAN_LNS}
PAPER_STARTS = {
    "relax-fix-lean": _RELAX_FIX | {"construction_share": 0.4},
    "relax-fix-brief": _RELAX_FIX | {"construction_share": 0.08, "lns.destroy_percent": 55},
    "many-decompositions": (preset("A-PLI+LNS(50)") or {}) | _LEAN_LNS | {"decomposition.restarts": 20_000},
}
"""Both kinds of start were found on training instances while the stages were developed."""


def command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "tuner", *map(str, arguments)], check=True)


def tune_family(name: str, study: str, family: str, starts: dict[str, dict], *settings: object) -> None:
    data = "--instances", SOURCES[family], "--best-known", BEST_KNOWN[family not in PUBLISHED]
    for label, params in starts.items():
        Path(f"{label}.json").write_text(json.dumps({"format_version": 1, "params": params}))
        settings += "--start", f"{label}.json"
    command("tune", study, *data, *settings, "--jobs", 1, "--out", f"runs/{name}")
    tuner.export(f"runs/{name}", SHIPPED_FOLDER / f"{name}.json")


def side_of(family: str, side: str, sample: int | None) -> list[NamedInstance]:
    entries = load(SOURCES[family], family, None, ReadOptions.of(edges="compatible"))
    chosen = select_entries(entries, side, sample)
    return [NamedInstance(e.member.name, family, e.source, unpack(e.payload)) for e in chosen]


def tune_all_families(name: str, objective: str, families: tuple[str, ...]) -> None:
    """It starts from the winners of the families, which are shipped by then."""
    study = tuner.tune(
        name=name,
        instances=[named for family in families for named in side_of(family, "train", SAMPLE)],
        held_out=0,
        best_known=BEST_KNOWN,
        objective=objective,
        methods="compiled",
        work_limit=RUN_WORK,
        solver_work=ALL_FAMILIES_WORK,
        jobs=1,
    )
    tuner.export(study, SHIPPED_FOLDER / f"{name}.json")


def select(name: str, objective: str, sharing_runs_with: str = "") -> None:
    for runs in Path().glob(f"{sharing_runs_with}.*.csv") if sharing_runs_with else ():
        shutil.copy(runs, runs.name.replace(sharing_runs_with, name, 1))
    candidates = ["default", "all", "all-proof", *FAMILIES, *PROOFS]
    tuner.select(
        candidates,
        [*dict.fromkeys(SOURCES.values()), *(named for f in GENERATED for named in generate(f, 36))],
        f"{name}.json",
        edges="compatible",
        best_known=BEST_KNOWN,
        objective=objective,
        work_limit=[SECOND, SECOND // 10],
        sample=SAMPLE,
        held_out_sample=HELD_OUT_SAMPLE,
    )
    shutil.copy(f"{name}.json", SHIPPED_FOLDER)


def steps() -> dict[str, Callable[[], None]]:
    """By the name of what each ships, in the order in which they depend on each other."""
    limit = "--methods", "compiled", "--work-limit", RUN_WORK
    by_work, by_runs = (*limit, "--solver-work", FAMILY_WORK), (*limit, "--runs", QUICK_FAMILY_RUNS)
    five_minutes = "--objective", "time-to-proof", "--time-limit", 1, "--time", "5m"
    studies: dict[str, tuple] = {
        f: (f, f, STARTS, *(by_runs if f in ("C15", "R15") else by_work)) for f in FAMILIES
    }
    studies["C15-proof"] = "C15", "C15", STARTS, *by_work, "--objective", "time-to-proof"
    studies |= {f"{f}-proof": (f, f, {}, *five_minutes) for f in ("SC", "SR")}
    # SCIP takes about a second for half a million units.
    studies |= {
        f"{f}-paper": (f"{f}-paper", f, PAPER_STARTS, "--work-limit", SECOND // 2, "--runs", 100)
        for f in PUBLISHED
    }
    return {name: partial(tune_family, name, *arguments) for name, arguments in studies.items()} | {
        "all-proof": partial(tune_all_families, "all-proof", "time-to-proof", PROVABLE),
        "all": partial(tune_all_families, "all", "time-to-best", FAMILIES),
        "auto": partial(select, "auto", "gap-then-proof"),
        "prove": partial(select, "prove", "time-to-proof", sharing_runs_with="auto"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as '*-paper'")
    arguments = parser.parse_args()
    os.chdir(arguments.folder)  # so that the provenance holds no path of this machine
    for name, step in steps().items():
        if any(fnmatch(name, pattern) for pattern in arguments.only):
            step()


if __name__ == "__main__":
    main()
