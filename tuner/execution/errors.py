"""Turn a target's exception into one that can be sent to another process."""

import traceback
from reprlib import repr as short_repr

from tuner.core.errors import InputError

_REASON_CHARACTERS = 2000


class CallError(Exception):
    """A call of the target failed. It holds only text, as the original exception may not be picklable."""


def as_call_error(error: BaseException) -> CallError:
    """Print the traceback, which becomes the failed run's output, and return the error as a short message."""
    if isinstance(error, InputError | CallError):
        return CallError(str(error)[:_REASON_CHARACTERS])
    traceback.print_exception(error)
    if isinstance(error, SystemExit):
        return CallError(f"the target called sys.exit({short_repr(error.code)})")
    return CallError(f"{type(error).__name__}: {error}".removesuffix(": ")[:_REASON_CHARACTERS])
