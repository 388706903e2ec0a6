"""Lays out an experiment: its families, the studies to tune, and the instances to test on."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tuner.analysis.evaluation import draw_sample
from tuner.core.errors import InputError
from tuner.core.paths import MAX_NAME_BYTES, file_name
from tuner.core.target import LIMIT_PARAMETERS, Payloads
from tuner.study.changes import changed_target, changes, some_of
from tuner.study.definition import Definition, Member
from tuner.study.fingerprints.digests import digest, edited_parts
from tuner.study.kind import Plan
from tuner.study.starts import unique_starts

POOLED = "all families"
"""The name of the studies that are tuned on the training instances of all families together."""

MOST_CHOOSING_INSTANCES = 100
BUDGET_SHARES = 1 / 8, 1 / 4, 1 / 2
"""The incumbents at these shares of a study's runs are tested too, to show what a larger budget gains."""


@dataclass(frozen=True)
class Family:
    """A set of instances to tune on, with the plan of its first study."""

    name: str
    plan: Plan
    folder: str
    """The folder of its studies, below ``studies/``."""
    tested: Sequence[Member] = ()
    """The held-out instances that are run."""

    @property
    def definition(self) -> Definition:
        return self.plan.definition


@dataclass(frozen=True)
class Design:
    """All that an experiment is to do."""

    directory: Path
    families: Sequence[Family]
    repeats: int
    seeds: int
    sample: int | None
    why_not_pooled: str
    """Completes "There is no study on all families, because ...". Empty if there is one."""
    warnings: Sequence[str]

    def study_directory(self, family: Family, repeat: int) -> Path:
        return self.directory / "studies" / family.folder / f"repeat-{repeat}"

    def choosing_instances(self, definition: Definition) -> list[Member]:
        """Return the training instances on which the best of a family's repeats is chosen."""
        distinct = list({member.key: member for member in definition.train}.values())
        return draw_sample(distinct, self.sample or MOST_CHOOSING_INSTANCES)


def design_experiment(
    plans: Sequence[tuple[str, Plan]],
    directory: Path,
    *,
    repeats: int,
    seeds: int,
    sample: int | None,
    pooled: bool,
) -> Design:
    """Lay out the experiment of the named ``plans``.

    Raises:
        InputError: Two families have one name, or a family has no instance that is held out from all.
    """
    _check_names([name for name, _ in plans])
    families, warnings = [Family(name, plan, file_name(name)) for name, plan in plans], []
    for position, family in enumerate(families):
        held_out = list({member.key: member for member in family.definition.held_out}.values())
        seen = {m.key for other in families if transfers(other, family) for m in other.definition.train}
        unseen = [member for member in held_out if member.key not in seen]
        if not unseen:
            cause = "are all training instances too" if held_out else "are missing"
            raise InputError(
                f"The held-out instances of {family.name} {cause}, so nothing can be tested on it. "
                "Give it instances of its own, and hold some out with --held-out."
            )
        if left_out := [member.name for member in held_out if member.key in seen]:
            warnings.append(
                f"{len(left_out)} of the {len(held_out)} held-out instances of {family.name} are left out, "
                f"because a study trains on them: {some_of(left_out)}."
            )
        families[position] = replace(family, tested=draw_sample(unseen, sample))
    why_not_pooled = obstacle_to_pooling(families) if pooled else "it was switched off"
    return Design(directory, families, repeats, seeds, sample, why_not_pooled, warnings)


def _check_names(names: Sequence[str]) -> None:
    folders = Counter(file_name(name).lower() for name in [*names, POOLED])
    for name in names:
        if not name or folders[file_name(name).lower()] > 1:
            raise InputError(
                f"Each family needs a name of its own, and {name!r} is taken or empty. List each study "
                'once, and give study files different names with the key name = "...".'
            )


def transfers(source: Family, destination: Family) -> bool:
    """Tell whether a configuration that was tuned for one family can be run by the target of another."""
    first, second = source.definition, destination.definition
    if first.target["kind"] != second.target["kind"] or _parameter_names(first) != _parameter_names(second):
        return False
    return first.space == second.space or _same_target(source.plan, destination.plan)


def _parameter_names(definition: Definition) -> set[str]:
    return {table["name"] for table in definition.space["parameters"]} - {*LIMIT_PARAMETERS}


def _same_target(first: Plan, second: Plan) -> bool:
    ignored = first.kind.neutral_keys | first.kind.fingerprinted_keys
    if changed_target(first.definition, second.definition, ignored):
        return False
    before, after = first.kind.fingerprint(), second.kind.fingerprint()
    return first.kind.maximizes == second.kind.maximizes and not edited_parts(before, after, "/", "/")


def obstacle_to_pooling(families: Sequence[Family]) -> str:
    """Say why the families cannot be tuned as one, or return "" if they can."""
    if len(families) < 2:
        return "there is only one family"
    first, *others = families
    for other in others:
        if not _same_target(first.plan, other.plan):
            return f"{first.name} and {other.name} have different targets"
        aside = {name: getattr(first.definition, name) for name in ("train", "starts", "seed")}
        if found := changes(first.definition, other.definition.model_copy(update=aside)):
            return f"{first.name} and {other.name} differ: from one to the other, {found[0]}"
    return ""


def pooled_family(families: Sequence[Family]) -> Family:
    """Join the families' instances into one study, with the largest of their budgets.

    A race samples evenly from its strata, so each family gets strata of its own.
    """
    payloads: Payloads = {}
    sides = {"train": list[Member](), "held_out": list[Member]()}
    for number, family in enumerate(families):
        for side, members in ("train", family.definition.train), ("held_out", family.tested):
            for member in members:
                key, payload = member.key, family.plan.payloads[member.key]
                if isinstance(payload, str | os.PathLike) and payloads.get(key, payload) != payload:
                    key = f"{key}+family{number}"  # an equal file elsewhere: a solver may use the path
                payloads.setdefault(key, payload)
                own = {"key": key, "stratum": f"{family.name} {member.stratum}"}
                sides[side].append(member.model_copy(update=own))
    first = families[0]
    definitions = [family.definition for family in families]
    budget = max((d.budget for d in definitions), key=lambda b: [v or 0 for v in b.model_dump().values()])
    starts = unique_starts(start for definition in definitions for start in definition.starts)
    target = first.definition.target | ({"family": None} if "family" in first.definition.target else {})
    shared = {"name": POOLED, "target": target, "budget": budget, "starts": starts}
    definition = first.definition.model_copy(update=sides | shared)
    folder = "+".join(family.folder for family in families)
    if len(folder.encode()) > MAX_NAME_BYTES:
        folder = f"all+{digest(folder)[:12]}"
    plan = replace(first.plan, definition=definition, payloads=payloads, draws_held_out=False)
    return Family(POOLED, plan, folder)


def budget_shares(pooled_families: int) -> list[float]:
    """Return the shares of the budget at which incumbents are tested.

    With k families pooled, 1/k takes the place of the nearest share: at that point, the k separate studies
    together have spent as much as the pooled one.
    """
    if pooled_families < 2:
        return list(BUDGET_SHARES)
    equal = 1 / pooled_families
    nearest = min(BUDGET_SHARES, key=lambda share: max(share / equal, equal / share))
    return [equal if share == nearest else share for share in BUDGET_SHARES]
