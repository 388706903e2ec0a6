"""Turn targets and instances into bytes for the workers."""

import cloudpickle

from instances.errors import InputError


def pickled(obj: object, what: str) -> bytes:
    """Code from a script or notebook travels inside the bytes; modules are imported by the worker."""
    try:
        return cloudpickle.dumps(obj)
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to the workers: {error}. Create open files, locks and library handles "
            "inside the function, or move the function to a module of its own."
        ) from error
