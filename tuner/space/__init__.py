"""Search spaces: parameters, their conditions, and forbidden combinations."""

from tuner.core.parameters import Categorical, Choice, Integer, Numeric, Ordinal, Parameter, Real
from tuner.space.space import Space
from tuner.space.tables import parameter_from_table

__all__ = [
    "Categorical",
    "Choice",
    "Integer",
    "Numeric",
    "Ordinal",
    "Parameter",
    "Real",
    "Space",
    "parameter_from_table",
]
