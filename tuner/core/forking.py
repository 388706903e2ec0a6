"""Run a call in a forked child process that reports back and can be killed at any moment.

The code lives in a lower package, because the heuristics run SCIP in the same way.
"""

from heuristics.forking import STOP_SIGNALS, ChildDiedError, Fork, Send, exit_with_parent, forked

__all__ = ["STOP_SIGNALS", "ChildDiedError", "Fork", "Send", "exit_with_parent", "forked"]
