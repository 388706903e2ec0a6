"""The public names of what tuning sees of a solver."""

from tuner.core.target import MAX_SECONDS, TIME_PARAMETER, Job, Limit, Outcome, Params, Target, Value

__all__ = ["MAX_SECONDS", "TIME_PARAMETER", "Job", "Limit", "Outcome", "Params", "Target", "Value"]
