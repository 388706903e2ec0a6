"""SCIP's own parameters, as the installed version declares them.

The code lives in a lower package, because the heuristics take these parameters too.
"""

from heuristics.scip.settings import native_parameters

__all__ = ["native_parameters"]
