"""Decide whether SCIP's bounds can be trusted under a user's own parameters.

Some settings make SCIP's proofs false: tolerances that are raised or lowered, ``numerics/hugeval``, LP checks
that are switched off, ``constraints/countsols/active``. A tuner that minimises the time to a proof seeks such
settings out. So a bound counts only if every changed parameter is known to steer the search and nothing more.
"""

import re

from heuristics.scip.settings import Native, native_parameter

_SAFE = (
    # These choose among valid options, propose solutions that SCIP checks, or end the solve early.
    r"(heuristics|nodeselection|cutselection|randomization|limits|display|table|timing|memory)/.*",
    # When, how often and for how long a plug-in runs.
    r"(branching|separating|presolving|propagating|constraints|conflict)/(\w+/)?("
    r"(presol)?priority|(sepa|prop|eager|pool)?freq|delay(sepa|prop)?|expbackoff|maxdepth|max(local)?bounddist"
    r"|max(pre|prop|stall|add)?rounds(root)?(subrun)?|max(sepa)?cuts(root)?|maxruns|(cut)?agelimit)",
    r"branching/(scorefunc|scorefac|preferbinary|lpgainnormalize|firstsbchild)",
    r"branching/relpscost/(\w+weight|m(in|ax)reliable|sbiter(quot|ofs)|maxlookahead|init(cand|iter))",
    r"separating/(minefficacy(root)?|orthofunc|efficacynorm)",
    r"presolving/(abortfac|maxrestarts|\w*restartfac|restartminred|donot(mult)?aggr)",
    r"conflict/(enable|use(prop|inflp|boundlp|sb|pseudo)|preferbinary|restart(num|fac))",
    r"lp/(pricing|initalgorithm|resolvealgorithm|solvefreq|solvedepth|(col|row)agelimit)",
    r"misc/(usesymmetry|allow(strong|weak)dualreds)",
)


def bounds_are_trusted(native: Native) -> bool:
    """Return whether each of these parameters of SCIP is at its default, or is known to keep proofs valid."""
    return all(is_safe(name) or value == native_parameter(name).default for name, value in native)


def is_safe(name: str) -> bool:
    """Return whether SCIP's bounds stay valid for every value of this parameter."""
    return any(re.fullmatch(pattern, name) for pattern in _SAFE)
