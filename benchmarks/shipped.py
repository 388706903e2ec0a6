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
from collections.abc import Callable, Sequence
from fnmatch import fnmatch
from functools import cache, partial
from pathlib import Path
from typing import Any

import tuner
from benchmarks.irregular import irregular_instances
from heuristics import pipeline
from heuristics.presets import preset
from instances.collection import NamedInstance
from instances.families import generate
from instances.options import ReadOptions
from instances.packing import unpack
from tuner.dckp.batch import select_entries
from tuner.dckp.configs import SHIPPED_FOLDER, resolve
from tuner.dckp.members import Loaded, load

PUBLISHED = "C15", "R15", "SC", "SR", "set-I"
APPLICATIONS = "auctions", "satellite"
FAMILIES = *PUBLISHED, *APPLICATIONS
PROVABLE = tuple(family for family in FAMILIES if family != "set-I")
PROOFS = "C15-proof", "R15-proof", "SC-proof", "SR-proof"
GENERATED = "C3", "C10", "R10"
"""The selectors learn from these too, as generated from their recipes."""
BEST_KNOWN = ["best-known.csv", "real-optima.csv"]
SOURCES = dict.fromkeys(PUBLISHED, "DCKP-instances") | {name: name for name in APPLICATIONS}

SECOND = 1_000_000
RUN_WORK = 300_000
FAMILY_WORK = 100 * SECOND
ALL_FAMILIES_WORK = 180 * SECOND
HARDEST = 25
"""A study of the time to best takes this many training instances. The others last a millisecond."""
SAMPLE = 9
"""Training instances per family, where families are mixed. The smallest has no more."""
HELD_OUT_SAMPLE = 12
AUTO_CANDIDATES = "default", "all-proof", "auctions", "split.json"
SPLIT_SHARE = 0.4
PROVE_CANDIDATES = "all-proof", "C15-proof", "SC-proof", "auctions", "satellite"

_THEN_EXACT = {"anneal.proof_share": 0, "improvement2": "branch_bound", "branch_bound.bound_share": 0}
_DENSE = {
    "anneal.conflict_bonus": 5,
    "anneal.growth": 1,
    "anneal.first_round": 0.5,
    "anneal.temperature": 0.19,
}
STARTS = [
    {"improvement1": "branch_bound", "branch_bound.bound_share": 0},
    _THEN_EXACT | {"improvement1_share": 0.01},
    _THEN_EXACT | _DENSE | {"improvement1_share": 0.2},
]
_LEAN_LNS = {"lns.model": "clique", "lns.effort": "lean", "lns.destroy_percent": 70}
_RELAX_FIX = preset("RF-G(0.2)+LNS(50)") or {}
_RELAX_FIX |= {"relax_fix.order": "weight", "relax_fix.part_size": 10}
_RELAX_FIX |= {"relax_fix.model": "clique", "relax_fix.effort": "lean", **_LEAN_LNS}
PAPER_STARTS = [
    _RELAX_FIX | {"construction_share": 0.4},
    _RELAX_FIX | {"construction_share": 0.08, "lns.destroy_percent": 55},
    (preset("A-PLI+LNS(50)") or {}) | _LEAN_LNS | {"decomposition.restarts": 20_000},
]
"""Both kinds of start were found on training instances while the stages were developed."""


def side_of(family: str, side: str, sample: int | None = None) -> list[NamedInstance]:
    return [named_instance(entry) for entry in select_entries(loaded(family), side, sample)]


@cache
def loaded(family: str) -> list[Loaded]:
    return load(SOURCES[family], family, BEST_KNOWN, ReadOptions.of(edges="compatible"))


def named_instance(entry: Loaded) -> NamedInstance:
    return NamedInstance(entry.member.name, entry.member.family, entry.source, unpack(entry.payload))


def hardest(family: str, count: int) -> list[NamedInstance]:
    """The training instances on which the default takes longest to reach the best known value."""

    def work(entry: Loaded) -> float:
        instance, goal = unpack(entry.payload).anonymous(), entry.member.best_known
        return pipeline.solve(instance, {}, work_limit=RUN_WORK, stop_at=goal).work

    return list(map(named_instance, sorted(select_entries(loaded(family), "train", None), key=work)[-count:]))


def ship(name: str, study: str | None, training: list[NamedInstance], **settings: Any) -> None:
    tuned = tuner.tune(
        study, name=name, instances=training, best_known=BEST_KNOWN, jobs=1, out=f"runs/{name}", **settings
    )
    tuner.export(tuned, SHIPPED_FOLDER / f"{name}.json")


def tune_family(
    name: str, family: str, training: Callable[[str], list[NamedInstance]], **settings: Any
) -> None:
    study = name if name.endswith("-paper") else family
    ship(name, study, training(family), held_out=side_of(family, "held-out"), **settings)


def tune_all(
    name: str, training: Callable[[str], list[NamedInstance]], families: Sequence[str], **settings: Any
) -> None:
    """It starts from the winners of the families too, which are shipped by then."""
    ship(name, None, [named for family in families for named in training(family)], held_out=0, **settings)


def select_auto() -> None:
    """One candidate splits the time: the branch and bound of all-proof, then the default's local search."""
    tree = {k: v for k, v in resolve("all-proof").params.items() if k.startswith("branch_bound.")}
    stages = {"improvement1": "branch_bound", "improvement1_share": SPLIT_SHARE, "improvement2": "anneal"}
    params = tree | stages | {"anneal.proof_share": 0}
    Path("split.json").write_text(json.dumps({"format_version": 1, "params": params}))
    select("auto", "gap-then-proof", AUTO_CANDIDATES, 2 * SAMPLE, list(irregular_instances(27)))


def select(
    name: str, objective: str, candidates: Sequence[str], sample: int, more: Sequence[NamedInstance] = ()
) -> None:
    tuner.select(
        candidates,
        [*dict.fromkeys(SOURCES.values()), *(named for f in GENERATED for named in generate(f, 36)), *more],
        f"{name}.json",
        edges="compatible",
        best_known=BEST_KNOWN,
        objective=objective,
        work_limit=[SECOND, SECOND // 10],
        sample=sample,
        held_out_sample=HELD_OUT_SAMPLE,
    )
    shutil.copy(f"{name}.json", SHIPPED_FOLDER)


def steps() -> dict[str, Callable[[], None]]:
    """By the name of what each ships, in the order in which they depend on each other."""
    compiled = {"methods": "compiled", "work_limit": RUN_WORK, "starts": STARTS}
    family, mixed = compiled | {"solver_work": FAMILY_WORK}, compiled | {"solver_work": ALL_FAMILIES_WORK}
    # SCIP takes about a second for half a million units.
    paper = {"work_limit": SECOND // 2, "runs": 150, "starts": PAPER_STARTS}
    proof = {"objective": "time-to-proof"}
    five_minutes = proof | {"time_limit": 1, "time": "5m"}
    whole, hard = partial(side_of, side="train"), partial(hardest, count=HARDEST)
    return {
        **{f"{f}-paper": partial(tune_family, f"{f}-paper", f, whole, **paper) for f in PUBLISHED},
        **{f: partial(tune_family, f, f, hard, **family) for f in FAMILIES},
        **{
            f"{f}-proof": partial(tune_family, f"{f}-proof", f, whole, **family | proof)
            for f in ("C15", "R15")
        },
        **{f"{f}-proof": partial(tune_family, f"{f}-proof", f, whole, **five_minutes) for f in ("SC", "SR")},
        "all-proof": partial(tune_all, "all-proof", partial(whole, sample=SAMPLE), PROVABLE, **mixed | proof),
        "all": partial(
            tune_all, "all", partial(hardest, count=SAMPLE), FAMILIES, objective="time-to-best", **mixed
        ),
        "auto": select_auto,
        "prove": partial(select, "prove", "time-to-proof", PROVE_CANDIDATES, SAMPLE),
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
