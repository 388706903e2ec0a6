"""The errors that users see: ``InputError`` exits with status 2, and ``TunerError`` with status 1.

``InputError`` is defined in the lowest package, so that every package raises the same class.
"""

from instances.errors import InputError, suggestion

__all__ = ["InputError", "TunerError", "suggestion"]


class TunerError(RuntimeError):
    """The work stopped for a reason other than bad input, such as a full disk.

    Example:
        >>> try:
        ...     tuner.tune("study.toml")
        ... except tuner.TunerError as error:
        ...     print("The finished runs are stored.", error)
    """
