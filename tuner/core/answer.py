"""What an exact solver claims about an instance, so that the claims of two runs can be compared."""

import math
from dataclasses import dataclass
from typing import Literal

from tuner.core.target import Outcome

ANSWER = "answer"
"""The key in an outcome's details that holds the fields of its ``Answer``."""

RELATIVE_TOLERANCE = 1e-5
"""Values this close count as equal. It is ten times the usual feasibility tolerance of a MIP solver."""

Status = Literal[
    "optimal",
    "infeasible",
    "unbounded",
    "infeasible or unbounded",
    "satisfiable",
    "unsatisfiable",
    "unfinished",
]


@dataclass(frozen=True)
class Answer:
    """How a solver's run ended. ``value`` and ``bound`` are finite, or else None."""

    status: Status = "unfinished"
    value: float | None = None
    """The objective value of the best solution."""
    bound: float | None = None
    """The dual bound: the solver has proved that no solution is better."""
    maximizes: bool = False

    @classmethod
    def of(cls, outcome: Outcome) -> "Answer | None":
        """Return the answer of a run, or None if it failed or its target gives none."""
        fields = outcome.details.get(ANSWER)
        return None if fields is None or outcome.cost is None else cls(**fields)

    def __str__(self) -> str:
        if self.status == "optimal" and self.value is not None:
            return f"the optimum {self.value:.12g}"
        numbers = ("a solution of value", self.value), ("a bound of", self.bound)
        found = " and ".join(f"{words} {number:.12g}" for words, number in numbers if number is not None)
        return found if found and not self.is_solved else f'"{self.status}"'

    @property
    def is_solved(self) -> bool:
        return self.status != "unfinished"

    @property
    def upper(self) -> float:
        """The value that a solution is known to reach, with the sign of a minimisation."""
        if self.status in ("unbounded", "satisfiable"):
            return -math.inf if self.status == "unbounded" else 0.0
        return math.inf if self.value is None else -self.value if self.maximizes else self.value

    @property
    def lower(self) -> float:
        """The value that no solution is said to beat, with the sign of a minimisation."""
        if self.status in ("infeasible", "unsatisfiable"):
            return math.inf
        return -math.inf if self.bound is None else -self.bound if self.maximizes else self.bound

    def refutes(self, other: "Answer") -> bool:
        """Tell whether this run found what ``other`` claims not to exist."""
        if other.status == "infeasible or unbounded":
            return self.status == "optimal"
        tolerance = RELATIVE_TOLERANCE
        is_close = math.isclose(self.upper, other.lower, rel_tol=tolerance, abs_tol=tolerance)
        return self.upper < other.lower and not is_close
