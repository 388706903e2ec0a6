"""Recognise a solver's status, such as ``Status.OPTIMAL`` or "timelimit", among what a function returns."""

import re
from typing import Any

# The names that CP-SAT, SCIP, HiGHS, Pyomo, PuLP and SAT solvers use, in lower case and letters only.
_SOLVED = re.compile(
    r"optimal|optimum(found)?|solved|success|ok|converged|(un)?sat(isfiable)?|gaplimit|objectivetarget"
    r"|infeasible(orunbounded)?|unbounded(orinfeasible)?|inforunbd"
)
_UNSOLVED = re.compile(
    r"\w*limit(reached|exceeded)?|max(time|iter)\w*|timed?out|outof(time|memory)|memout|unknown|indet\w*"
    r"|feasible|suboptimal|(un|not)solved|no(solution|tfound|tconverged|toptimal|tset)\w*|undefined|warning"
    r"|\w*interrupt(ed)?|abort(ed)?|stopped|killed|crashed|fail(ed|ure)?|(?!no)\w*error|\w*invalid|abnormal"
)
_LONGEST_NAME = 60


def is_enum(value: Any) -> bool:
    """Tell whether ``value`` is a member of an enumeration, of Python's or of a compiled library's."""
    return hasattr(type(value), "__members__") and isinstance(getattr(value, "name", None), str)


def says_solved(value: Any) -> bool | None:
    """Tell whether a status means that the instance was solved. Return None if it is no known status.

    As in the solvers, "infeasible" is a proof and so a success, and "feasible" is a stop without a proof.
    """
    name = value.name if is_enum(value) else value
    if not isinstance(name, str) or len(name) > _LONGEST_NAME:
        return None
    name = re.sub(r"^k(?=[A-Z])|^\w+\.|[\W_]", "", name).lower()  # kOptimal, Status.OPTIMAL, TIME_LIMIT
    return True if _SOLVED.fullmatch(name) else False if _UNSOLVED.fullmatch(name) else None
