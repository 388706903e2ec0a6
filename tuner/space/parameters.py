"""The module under which releases 1.0 and 1.1 pickled numeric parameters."""

from tuner.core.parameters import Integer, Numeric, Parameter, Real

__all__ = ["Integer", "Numeric", "Parameter", "Real"]
