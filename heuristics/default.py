"""The top-level choices of the default configuration. Each stage declares its own defaults."""

from heuristics.parameters import Value

DEFAULT: dict[str, Value] = {
    "construction": "greedy",
    "improvement1": "anneal",
    "improvement2": "none",
    "reduce": True,
    "construction_share": 0.1,
    "improvement1_share": 0.5,
}
