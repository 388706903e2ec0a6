"""What a selector minimises."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from tuner.core.errors import InputError, suggestion

PROOF_WORTH = 0.01
"""In points of gap: little enough that a proof hardly ever outweighs a better profit."""
QUICKEST_SHARE = 0.001
"""Of the limit. Quicker proofs count as equal."""


@dataclass(frozen=True)
class Cost:
    name: str
    heading: str
    of: Callable[[float, float | None], float]
    """From a run's gap and, if it ended in a proof, the share of the limit that this took."""


def _gap_then_proof(gap: float, proof: float | None) -> float:
    return gap + PROOF_WORTH * (1 if proof is None else proof / 10)


def _time_to_proof(gap: float, proof: float | None) -> float:
    """A logarithm, as in a plain mean the instances that nothing proves would drown all others."""
    return 1 + gap if proof is None else math.log10(max(proof, QUICKEST_SHARE))


COSTS = (
    Cost("final", "gap %", lambda gap, proof: gap),
    Cost("gap-then-proof", "gap % and proof", _gap_then_proof),
    Cost("time-to-proof", "log10 of time", _time_to_proof),
)


def cost_named(name: str) -> Cost:
    known = {cost.name: cost for cost in COSTS}
    if name.strip().lower() not in known:
        raise InputError(f"objective: a selector cannot minimise {name!r}. {suggestion(name, known)}")
    return known[name.strip().lower()]
