"""Lists the baselines that a study's winner is compared with."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from tuner.core.target import Limit, Params
from tuner.space import Categorical, Space
from tuner.study.definition import Definition, Member
from tuner.study.study import Study

DEFAULT = "default"
STARTING_POINT = "starting point"
MAX_NAMED_PARAMETERS = 3


@dataclass(frozen=True)
class Baseline:
    """A configuration that the user has without tuning."""

    name: str
    """The key under which its results are stored."""
    params: Params
    in_space: bool = True
    """Whether the study's search space contains it."""
    undeclared: tuple[str, ...] = ()
    """Parameters that declare no default, and so take their midpoint or first choice."""
    trained_on: frozenset[str] = frozenset()
    """The keys of the instances that it was tuned on, on which it is no fair rival."""
    choose: Callable[[Any, Limit], Params] | None = None
    """For a selector: returns the parameters for an instance's payload. ``params`` then only names it."""

    def runnable(self, limit: Limit) -> Params | Callable[[Any], Params]:
        """Return what ``evaluate`` takes: the parameters, or a function from a payload to them."""
        choose = self.choose
        return self.params if choose is None else lambda payload: choose(payload, limit)

    @property
    def label(self) -> str:
        """Return its name for tables and charts: "starting point" if no default was declared."""
        return STARTING_POINT if self.undeclared else self.name

    @property
    def phrase(self) -> str:
        """Return its name for use inside a sentence, such as "the default"."""
        return f"the {self.label}" if self.name == DEFAULT else self.name

    @property
    def explanation(self) -> str:
        """Return a sentence that explains the label "starting point", or "" for any other label."""
        if not self.undeclared:
            return ""
        more = len(self.undeclared) - MAX_NAMED_PARAMETERS
        names = ", ".join(self.undeclared[:MAX_NAMED_PARAMETERS]) + (f" and {more} more" if more > 0 else "")
        return (
            f"The {STARTING_POINT} takes the midpoint or first value of {names}, "
            "because the space declares none as their usual setting."
        )


@runtime_checkable
class ShipsConfigurations(Protocol):
    """A kind of target that comes with tuned configurations, which a user could run in place of tuning."""

    def shipped_baselines(self, definition: Definition, space: Space) -> list[Baseline]:
        """Return those that suit the study, and that its space holds."""


def baselines_of(study: Study, members: Iterable[Member] | None = None) -> list[Baseline]:
    """Return the baselines that were not tuned on ``members``, by default the study's held-out instances."""
    keys = {member.key for member in (study.definition.held_out if members is None else members)}
    return [baseline for baseline in all_baselines(study) if not baseline.trained_on & keys]


def start_named(study: Study, params: Params) -> str | None:
    """Return the name of the study's start that has these parameters, whatever its tuned time limit."""
    ignored = {study.definition.time_parameter or "": None}
    starts = [start for start in study.definition.starts if not start.is_challenger]
    return next((s.name for s in starts if s.params | ignored == params | ignored), None)


def all_baselines(study: Study) -> list[Baseline]:
    """Return the study's baselines, in the order of its kind of target, and last the shipped ones."""
    starts = {start.name: start.params for start in study.definition.starts}
    baselines = {}
    for name, params in study.kind.baselines(study.definition).items():
        in_space = name in starts and params.items() <= starts[name].items()
        undeclared = _without_declared_default(study, params) if in_space and name == DEFAULT else ()
        baselines[name] = Baseline(name, params, in_space, undeclared)
    if isinstance(study.kind, ShipsConfigurations):
        baselines |= {b.name: b for b in study.kind.shipped_baselines(study.definition, study.space)}
    return list(baselines.values())


def first_baseline(study: Study) -> Baseline:
    """Return the baseline that an ablation starts from: the first, or else the space's defaults."""
    if baselines := baselines_of(study):
        return baselines[0]
    params = study.space.default()
    return Baseline(DEFAULT, params, undeclared=_without_declared_default(study, params))


def _without_declared_default(study: Study, params: Params) -> tuple[str, ...]:
    """Return the parameters whose value in ``params`` stands in for a missing default.

    If other parameters do declare defaults, a categorical's first choice is accepted as its default.
    A numeric midpoint never is.
    """
    central = study.space.default()
    tuned = [
        entry
        for entry in study.space.declared
        if entry.name in params and not entry.fixed and entry.name != study.definition.time_parameter
    ]
    guessed = [e for e in tuned if e.default is None and params[e.name] == central.get(e.name)]
    if len(guessed) < len(tuned) and all(isinstance(entry, Categorical) for entry in guessed):
        return ()
    return tuple(entry.name for entry in guessed if params[entry.name] is not None)
