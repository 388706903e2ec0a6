"""SCIP's settings: a few main ones that are tuned by default, and any of its own parameters by name."""

import re
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from heuristics.parameters import choice, flag
from heuristics.space.base import Parameter, Value
from heuristics.space.choices import Categorical
from heuristics.space.numeric import LARGEST_INTEGER, Integer, Real
from instances.errors import InputError, suggestion

_LEVELS = ("default", "off", "fast", "aggressive")
_BRANCHING_RULES = {
    "pseudocost": "pscost",
    "inference": "inference",
    "most_fractional": "mostinf",
    "strong": "fullstrong",
}
_FIRST_PRIORITY = 1_000_000
_LARGEST_REAL = sys.float_info.max
_RESERVED = {
    "limits/time": "the run's limit sets it",
    "lp/iterlim": "the run's work limit sets it",
    "lp/rootiterlim": "the run's work limit sets it",
    "limits/memory": "memory_limit sets it",
    "lp/threads": "a run has one thread",
    "misc/catchctrlc": "the run handles Ctrl-C",
    "exact/enable": "it cannot be changed once a model exists",
}
_LISTED = re.compile(
    r"^# ([^\n]*)\n# \[type: (\w+),(?:.*range: [\[{](.*)[\]}],)?.*\]\n(\S+) = (.*)$", re.MULTILINE
)


def _level(what: str) -> Any:
    """Declare a parameter for the effort that SCIP spends on ``what``."""
    return choice(
        "default", _LEVELS, help=f"How much SCIP spends on {what}; default leaves it to the emphasis."
    )


@dataclass(frozen=True)
class Settings:
    emphasis: str = choice(
        "default",
        ("default", "fast", "feasibility"),
        help="SCIP's own settings, its fast presolving, cuts and heuristics, or its feasibility emphasis.",
    )
    presolving: str = _level("presolving")
    cuts: str = _level("cutting planes")
    heuristics: str = _level("its primal heuristics")
    branching: str = choice(
        "default",
        ("default", *_BRANCHING_RULES),
        help="The branching rule. SCIP's own is reliability branching.",
    )
    restarts: bool = flag(True, help="Let SCIP presolve again once it has fixed many items.")

    def level(self, part: str) -> str:
        """Return the level of "presolving", "cuts" or "heuristics", taking the emphasis into account."""
        level = getattr(self, part)
        return "fast" if level == "default" and self.emphasis == "fast" else level

    def apply(self, scip: Any) -> None:
        """Set the corresponding parameters of a PySCIPOpt model."""
        from pyscipopt import SCIP_PARAMEMPHASIS, SCIP_PARAMSETTING

        if self.emphasis == "feasibility":
            scip.setEmphasis(SCIP_PARAMEMPHASIS.FEASIBILITY)
        setters = {
            "presolving": scip.setPresolve,
            "heuristics": scip.setHeuristics,
            "cuts": scip.setSeparating,
        }
        for part, set_level in setters.items():
            if self.level(part) != "default":
                set_level(getattr(SCIP_PARAMSETTING, self.level(part).upper()))
        if self.level("presolving") in ("off", "fast"):
            scip.setParam("misc/usesymmetry", 0)
        if self.branching != "default":
            scip.setParam(f"branching/{_BRANCHING_RULES[self.branching]}/priority", _FIRST_PRIORITY)
        if not self.restarts:
            scip.setParam("presolving/maxrestarts", 0)


DEFAULT_SETTINGS = Settings()
FAST_SETTINGS = Settings(emphasis="fast")
EFFORTS = {
    "default": DEFAULT_SETTINGS,
    "fast": FAST_SETTINGS,
    "lean": Settings(presolving="off", cuts="off", heuristics="fast", branching="pseudocost"),
}
"""The settings that a matheuristic may choose for its subproblems."""

Native = tuple[tuple[str, Value], ...]
"""SCIP's own parameters with their values, such as ``("separating/maxrounds", 3)``."""


def effort_choice(default: str) -> Any:
    """Declare a stage's ``effort`` parameter, whose values are the keys of ``EFFORTS``."""
    help = (
        "How SCIP solves a subproblem: with its own settings, with fast presolving, cuts and heuristics, "
        "or lean, with no presolving, no cuts and no strong branching."
    )
    return choice(default, EFFORTS, help=help)


def native_parameter(name: str) -> Parameter:
    """Return the declaration of one of SCIP's own parameters, with the whole range that SCIP allows.

    Raises:
        InputError: If SCIP has no such parameter, or the run itself must set it.
    """
    known = native_parameters()
    if name in _RESERVED:
        raise InputError(f"SCIP's {name} cannot be set: {_RESERVED[name]}.")
    if name not in known:
        hint = suggestion(name, known)
        hint = hint if len(hint) < 200 else "Names look like separating/maxrounds; SCIP's manual lists them."
        raise InputError(f"SCIP has no parameter {name!r} that takes a number, a flag or a letter. {hint}")
    return known[name]


@cache
def native_parameters() -> dict[str, Parameter]:
    """Parse the settings file that SCIP writes, which is the only place where it states the ranges.

    String parameters are left out. They name files, and a configuration from elsewhere must not write files.
    """
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "all.set"
        scip.writeParams(str(path), comments=True, onlychanged=False, verbose=False)
        listed = _LISTED.findall(path.read_text(encoding="utf-8", errors="replace"))
    return {
        name: _declaration(kind, allowed, default, help)
        for help, kind, allowed, name, default in listed
        if kind != "string" and allowed
    }


def _declaration(kind: str, allowed: str, default: str, help: str) -> Parameter:
    """Convert one entry of that file: its type, range or allowed letters, default and description."""
    if kind == "bool":
        return Categorical.unchecked(values=(False, True), default=default == "TRUE", help=help)
    if kind == "char":
        return Categorical.unchecked(values=tuple(allowed), default=default, help=help)
    numeric, cast, largest = (
        (Real, float, _LARGEST_REAL) if kind == "real" else (Integer, int, LARGEST_INTEGER)
    )
    low, high, value = (
        cast(min(max(float(text), -largest), largest)) for text in (*allowed.split(","), default)
    )
    value = min(max(value, low), high)
    return numeric.unchecked(low=low, high=high, default=value, minimum=low, maximum=high, help=help)
