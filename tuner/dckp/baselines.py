"""Choose the shipped configurations that a user could run in place of tuning a knapsack study."""

from dataclasses import replace

from heuristics import configuration
from instances.packing import unpack
from tuner.analysis.baselines import Baseline
from tuner.core.errors import InputError
from tuner.core.target import Limit, Params
from tuner.dckp.configs import AUTO, Config, resolve, shipped_configurations
from tuner.dckp.members import KnapsackMember
from tuner.dckp.target import without_limit
from tuner.space import Space
from tuner.study.definition import Definition
from tuner.study.starts import fit

PROVE = "prove"


def shipped_baselines(definition: Definition, space: Space) -> list[Baseline]:
    """Return the selector for the study's objective and its family's configuration, if the space has them."""
    proves = definition.objective == "time-to-proof"
    families = {member.family for member in map(KnapsackMember.of, definition.train)}
    family = definition.target.get("family") or (families.pop() if len(families) == 1 else None)
    of_family = [f"{family}-proof", f"{family}"] if proves else [f"{family}"]
    # A study of the paper's methods from scratch is judged against the paper's own choice.
    if not definition.from_scratch and not _holds(space, configuration.complete({})):
        of_family.append(f"{family}-paper")
    shipped = {name.lower(): name for name in shipped_configurations()}
    baselines = []
    for names in [PROVE if proves else AUTO], of_family:
        configs = (resolve(shipped[name.lower()]) for name in names if name.lower() in shipped)
        held = (
            c for c in configs if all(_holds(space, params) for params in [c.params, *c.candidates.values()])
        )
        if config := next(held, None):
            baselines.append(as_baseline(config))
    return baselines


def as_baseline(config: Config) -> Baseline:
    """Return a configuration or selector in the form that comparisons run."""

    def choose(payload: bytes, limit: Limit) -> Params:
        return config.choose(unpack(payload), limit).params

    fixed = Baseline(config.name, config.params, trained_on=config.trained_on)
    return replace(fixed, params={"selector": config.name}, choose=choose) if config.selector else fixed


def _holds(space: Space, params: Params) -> bool:
    """Tell whether the space has this configuration. Parameters that it lacks must be at their defaults."""
    try:
        return configuration.complete(without_limit(fit(params, space))[0]) == params
    except InputError:
        return False
