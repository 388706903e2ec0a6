"""The module under which releases 1.0 and 1.1 pickled categorical and ordinal parameters."""

from tuner.core.parameters import Categorical, Ordinal

__all__ = ["Categorical", "Ordinal"]
