"""Pickle targets and instances for the workers."""

import re
import sys
from contextlib import suppress

import cloudpickle

from tuner.core.errors import InputError
from tuner.execution.importing import is_users_module


def pickled(obj: object, what: str, *, remote: bool = False) -> bytes:
    """Pickle ``obj``, including any code from a script or notebook. Workers import all other modules.

    A ``remote`` worker may not see the user's files, so the code of the user's modules is included too, if
    it can be pickled.

    Raises:
        InputError: The object cannot be pickled. The message calls it ``what``.
    """
    if remote:
        with suppress(Exception):
            return _pickled_with_users_modules(obj)
    try:
        return cloudpickle.dumps(obj)
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to the workers: {error}. Create open files, locks and library handles "
            "inside the function, or move the function to a module of its own."
        ) from error


def _pickled_with_users_modules(obj: object) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if is_users_module(module) and module.__name__ == name and name not in registered
        # Libraries of another environment, which a .pth file or PYTHONPATH adds, are not the user's code.
        if not re.search("/(site|dist)-packages/", str(module.__file__))
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(obj)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
