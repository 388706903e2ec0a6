"""The parameter classes.

The code lives in a lower package, so that the heuristics declare their parameters with the same classes.
"""

from heuristics.space.base import Parameter, plain
from heuristics.space.choices import Categorical, Choice, Ordinal
from heuristics.space.numeric import Integer, Numeric, Real

__all__ = ["Categorical", "Choice", "Integer", "Numeric", "Ordinal", "Parameter", "Real", "plain"]
