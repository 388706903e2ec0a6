"""A target's exception, in a form that can leave its process."""

import traceback
from reprlib import repr as short_repr

from tuner.core.errors import InputError

_REASON_CHARACTERS = 2000


class CallError(Exception):
    """The target raised. Carries text only, since the original exception may not survive pickling."""


def reported(error: BaseException) -> CallError:
    """Print the traceback, which becomes the failed run's output, and put the reason in a line."""
    if isinstance(error, InputError | CallError):
        return CallError(str(error)[:_REASON_CHARACTERS])
    traceback.print_exception(error)
    if isinstance(error, SystemExit):
        return CallError(f"the target called sys.exit({short_repr(error.code)})")
    return CallError(f"{type(error).__name__}: {error}".removesuffix(": ")[:_REASON_CHARACTERS])
