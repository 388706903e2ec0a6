"""Failures that are not the input's fault, and so exit with status 1."""


class TunerError(RuntimeError):
    """Work that could not go on, such as on a full disk. The message says what to do."""
