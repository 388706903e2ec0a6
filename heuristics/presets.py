"""Named configurations."""

from heuristics.configuration import complete
from heuristics.parameters import Value

PAPER_BEST = ("RF-G(0.2)+LNS(50)", "G-PLI-c+LNS(50)")
PAPER_SPACE: dict[str, Value | list[Value]] = {}


def preset(name: str) -> dict[str, Value] | None:
    return complete({}) if name == "default" else None
