"""Lists the baselines that a study's winner is compared with."""

from dataclasses import dataclass

from tuner.core.target import Params
from tuner.space import Categorical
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


def baselines_of(study: Study) -> list[Baseline]:
    """Return the study's baselines, in the order in which its kind of target lists them."""
    starts = {start.name: start.params for start in study.definition.starts}
    baselines = []
    for name, params in study.kind.baselines(study.definition).items():
        in_space = name in starts and params.items() <= starts[name].items()
        undeclared = _without_declared_default(study, params) if in_space and name == DEFAULT else ()
        baselines.append(Baseline(name, params, in_space, undeclared))
    return baselines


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
