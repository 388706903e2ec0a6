"""Says under which conditions an experiment's figures were measured, so that each table stands alone."""

from collections import Counter
from collections.abc import Mapping

from tuner.core.precision import rounded
from tuner.experiments.design import POOLED
from tuner.experiments.results import Experiment, Tested, Tuned
from tuner.reporting.content import counted


def per_family(texts: Mapping[str, str]) -> str:
    """Return the one text that all families share, or else each text with its families."""
    families: dict[str, list[str]] = {}
    for name, text in texts.items():
        families.setdefault(text, []).append(name)
    if len(families) == 1:
        return next(iter(families))
    return "; ".join(f"{text} ({', '.join(names)})" for text, names in families.items())


def cost_title(tested: Tested) -> str:
    return f"{tested.noun} ({tested.unit})" if tested.unit else tested.noun


def runs_made(tuned: Tuned) -> str:
    """Give the budget of a family's studies, and their runs unless the budget says how many."""
    fewest, most = (extreme(winner.runs for winner in tuned.winners) for extreme in (min, max))
    made = counted(most, "run") if fewest == most else f"{fewest:,} to {most:,} runs"
    return made if made.replace(",", "") == tuned.budget else f"{made} of a budget of {tuned.budget}"


def tuning_conditions(experiment: Experiment) -> str:
    budgets = per_family({tuned.name: runs_made(tuned) for tuned in experiment.tuned})
    instances = per_family(
        {t.name: f"{t.training_instances:,}" for t in experiment.tuned if t.name != POOLED}
    )
    return (
        f"{counted(experiment.repeats, 'repeat')} from scratch, each of {budgets}. "
        f"Training instances per family: {instances}. {_limits(experiment.tested)}"
    ).strip()


def held_out_conditions(tested: list[Tested]) -> str:
    def sample(family: Tested) -> str:
        drawn = f" of {family.held_out:,}" * (family.instances < family.held_out)
        return f"{family.instances:,}{drawn}" + f" in {family.units} groups" * (
            family.units < family.instances
        )

    costs = per_family({family.name: family.cost for family in tested})
    return (
        f"Held-out instances per family: {per_family({family.name: sample(family) for family in tested})}, "
        f"with {counted(tested[0].seeds, 'fresh seed')} each. Cost is {costs}; lower is better."
        + "".join(f" {rule}" for rule in dict.fromkeys(family.failure_rule for family in tested) if rule)
    )


def starts_sentence(experiment: Experiment) -> str:
    """Name the winners that are starts, in a sentence that ends with a space; "" if there are none."""
    places: dict[str, list[str]] = {}
    for tuned in experiment.tuned:
        for start, count in Counter(winner.start for winner in tuned.winners if winner.start).items():
            places.setdefault(start, []).append(f"{tuned.name} ({count} of {len(tuned.winners)})")
    named = [f"{start} on {', '.join(families)}" for start, families in places.items()]
    return f"Winners that are starts: {'; '.join(named)}. " if named else ""


def conditions(experiment: Experiment) -> str:
    return f"{tuning_conditions(experiment)} {held_out_conditions(experiment.tested)}"


def _limits(tested: list[Tested]) -> str:
    def limit(family: Tested) -> str:
        if family.work_limit:
            return f"{family.work_limit:,} units of work"
        if family.time_limit is None:
            return "none"
        return f"{rounded(family.time_limit)} s" + " in the tests, as tuned" * family.limit_was_tuned

    limits = per_family({family.name: limit(family) for family in tested})
    return "" if limits == "none" else f"Limit of a run: {limits}."
