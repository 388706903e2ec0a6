"""Named configurations: the default, SCIP alone, and the methods of Alves and Hoshino.

Presets spell out every value, so a change of defaults never changes what a name means.
"""

from dataclasses import asdict

from heuristics.configuration import complete
from heuristics.parameters import Value
from heuristics.scip.settings import DEFAULT_SETTINGS

PAPER_BEST = ("RF-G(0.2)+LNS(50)", "G-PLI-c+LNS(50)")

PAPER_SPACE: dict[str, Value | list[Value]] = {
    "construction": ["decomposition", "relax_fix"],
    "improvement1": ["none", "lns"],
    "improvement2": "none",
    "reduce": False,
    "decomposition.order": ["profit", "weight", "conflicts", "random"],
    "decomposition.knapsack": "scip",
    "relax_fix.order": ["profit", "weight", "conflicts"],
    "relax_fix.fix": "all",
    "relax_fix.fill_up": False,
    "lns.remove": ["heaviest", "lightest"],
    "lns.repeat": False,
}
"""The restriction of the search space to the paper's own methods. Other parameters keep their ranges."""

COMPILED_SPACE: dict[str, Value | list[Value]] = {
    "construction": "greedy",
    "improvement1": ["anneal", "tabu", "alns", "branch_bound"],
    "improvement2": ["none", "anneal", "tabu", "alns", "branch_bound"],
    "alns.repair": "compiled",
}
"""The restriction to stages that never call SCIP, and so work at any limit, however short."""

PART_SIZES = {"0.05": 20, "0.1": 10, "0.2": 5}
"""Algorithm 3 makes f * n parts, so each has 1 / f items."""
DESTROY_PERCENTS = (10, 30, 50)


def preset(name: str) -> dict[str, Value] | None:
    """Return the configuration of this name, ignoring letter case and spaces, or None if there is none."""
    spelling = "".join(name.split()).lower()
    if spelling == "default":
        return complete({})
    return next((dict(params) for known, params in _PRESETS.items() if known.lower() == spelling), None)


def names() -> list[str]:
    """Return the names of all presets."""
    return ["default", *_PRESETS]


def _decomposition(knapsack: str, **values: Value) -> dict[str, Value]:
    return {"construction": "decomposition"} | _prefixed("decomposition", **values, knapsack=knapsack)


def _relax_fix(partition: str, part_size: int) -> dict[str, Value]:
    order = {} if partition == "random" else {"order": "profit"}
    return {"construction": "relax_fix"} | _prefixed(
        "relax_fix",
        partition=partition,
        **order,
        part_size=part_size,
        model="edge",
        fix="all",
        subproblem_time_share=1.0,
        effort="fast",
        fill_up=False,
    )


def _lns(percent: int) -> dict[str, Value]:
    stages: dict[str, Value] = {"improvement1": "lns", "improvement2": "none", "construction_share": 0.5}
    return stages | _prefixed(
        "lns", destroy_percent=float(percent), remove="heaviest", model="edge", repeat=False, effort="default"
    )


def _prefixed(stage: str, **values: Value) -> dict[str, Value]:
    return {f"{stage}.{name}": value for name, value in values.items()}


def _all_presets() -> dict[str, dict[str, Value]]:
    constructions: dict[str, dict[str, Value]] = {}
    for label, knapsack in (("PLI", "scip"), ("DP", "dp")):
        constructions |= {
            f"G-{label}-v": _decomposition(knapsack, order="profit", direction="natural"),
            f"G-{label}-p": _decomposition(knapsack, order="weight", direction="natural"),
            f"G-{label}-p-desc": _decomposition(knapsack, order="weight", direction="reversed"),
            f"G-{label}-c": _decomposition(knapsack, order="conflicts", direction="natural"),
            f"A-{label}": _decomposition(knapsack, order="random", restarts=5),
        }
    for label, partition in (("G", "sequential"), ("IS", "independent_set"), ("R", "random")):
        for fraction, size in PART_SIZES.items():
            constructions[f"RF-{label}({fraction})"] = _relax_fix(partition, size)
    alone: dict[str, Value] = {"improvement1": "none", "reduce": False}
    presets = {
        "SCIP": {"construction": "scip", **alone}
        | _prefixed("scip", model="edge", **asdict(DEFAULT_SETTINGS), fixing=True, count_row=True)
    }
    for name, construction in constructions.items():
        presets[name] = construction | alone
        for percent in DESTROY_PERCENTS:
            presets[f"{name}+LNS({percent})"] = construction | alone | _lns(percent)
    return presets


_PRESETS = _all_presets()
