"""What a winner is compared with, and what each of those may honestly be called."""

from dataclasses import dataclass

from tuner.core.target import Params
from tuner.space import Categorical
from tuner.study.bound import BoundStudy

DEFAULT = "default"
STARTING_POINT = "starting point"
MOST_NAMED = 3


@dataclass(frozen=True)
class Baseline:
    name: str
    """Its key in stored results."""
    params: Params
    in_space: bool = True
    invented: tuple[str, ...] = ()
    """The parameters for which a central value stands in, since the space declares no default."""

    @property
    def label(self) -> str:
        """For tables and charts."""
        return STARTING_POINT if self.invented else self.name

    @property
    def phrase(self) -> str:
        """For sentences."""
        return f"the {self.label}" if self.name == DEFAULT else self.name

    @property
    def explanation(self) -> str:
        if not self.invented:
            return ""
        more = len(self.invented) - MOST_NAMED
        names = ", ".join(self.invented[:MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
        return (
            f"The {STARTING_POINT} is nobody's choice: it takes the midpoint or first value of {names}, "
            "for which the space declares none."
        )


def baselines_of(study: BoundStudy) -> list[Baseline]:
    starts = {start.name: start.params for start in study.definition.starts}
    baselines = []
    for name, params in study.kind.baselines(study.definition).items():
        in_space = name in starts and params.items() <= starts[name].items()
        invented = _undeclared(study, params) if in_space and name == DEFAULT else ()
        baselines.append(Baseline(name, params, in_space, invented))
    return baselines


def origin_of(study: BoundStudy) -> Baseline:
    """What the winner's changes are changes to: the first baseline, or else the space's own defaults."""
    if baselines := baselines_of(study):
        return baselines[0]
    params = study.space.default()
    return Baseline(DEFAULT, params, invented=_undeclared(study, params))


def _undeclared(study: BoundStudy, params: Params) -> tuple[str, ...]:
    """Beside declared defaults, the first of a list of choices passes for one. A midpoint never does."""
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
