"""What a selector minimises."""

from collections.abc import Callable
from dataclasses import dataclass

from instances.errors import InputError, suggestion

PENALTY = 10
PROOF_WORTH = 0.01
"""In points of gap: little enough that a proof hardly ever outweighs a better profit."""


@dataclass(frozen=True)
class Cost:
    name: str
    heading: str
    of: Callable[[float, float | None], float]
    """From a run's gap and, if it ended in a proof, the share of the limit that this took."""


COSTS = (
    Cost("final", "gap %", lambda gap, proof: gap),
    Cost("gap-then-proof", "gap % and proof", lambda gap, proof: gap + PROOF_WORTH * _or(proof, 1)),
    Cost("time-to-proof", "PAR10 in limits", lambda gap, proof: _or(proof, PENALTY + gap / 100)),
)


def cost_named(name: str) -> Cost:
    known = {cost.name: cost for cost in COSTS}
    if name.strip().lower() not in known:
        raise InputError(f"objective: a selector cannot minimise {name!r}. {suggestion(name, known)}")
    return known[name.strip().lower()]


def _or(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value
