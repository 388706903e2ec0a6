"""The module under which release 1.1 documented ``Status``."""

from tuner.study.views import Status

__all__ = ["Status"]
