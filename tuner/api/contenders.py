"""Turns what ``compare`` is given into configurations of one target, and finds the study that runs them."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from tuner.analysis.baselines import Baseline
from tuner.api.planning import create_or_resume, plan_study
from tuner.core import paths
from tuner.core.configuration_file import Export, read_export
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import TIME_PARAMETER, WORK_PARAMETER, Params
from tuner.study.changes import changed_target, some_of
from tuner.study.fingerprints.digests import edited_parts
from tuner.study.layout import is_study
from tuner.study.study import Study

KNAPSACK = "dckp"

Source = Study | str | os.PathLike[str]
Opened = Mapping[str, Study | Export | None]
"""The sources by name. None stands for what only the knapsack can resolve, such as a preset or selector."""


def open_sources(sources: Sequence[Any]) -> Opened:
    """Open the studies and read the exports. Raises InputError unless there are two or more, all distinct."""
    opened: dict[str, Study | Export | None] = {}
    for source in sources:
        if not isinstance(source, Study | str | os.PathLike):
            raise InputError(f"Expected a study, or the path of a study or an export, not {source!r:.60}.")
        name = str(source.directory if isinstance(source, Study) else source)
        if name in opened:
            raise InputError(f"{name} is named twice. Compare it with another study or export.")
        if isinstance(source, Study) or paths.is_dir(name):
            opened[name] = source if isinstance(source, Study) else Study(name)
        else:
            opened[name] = None
            with suppress(InputError):  # a name or a selector; otherwise contenders_of reports the fault
                opened[name] = read_export(Path(name))
    if len(opened) < 2:
        raise InputError("Name at least two studies or exports. `validate` compares one with its baselines.")
    return opened


def host_study(
    opened: Opened, target: Source | None, instances: Any, scratch: str
) -> tuple[Study, list[Study]]:
    """Return the study that makes the runs, and all the studies whose held-out instances may be used.

    The host is ``target``; or the first study whose space has every parameter; or the study that an export
    came from; or, for the knapsack, a study made in the folder ``scratch`` for the purpose.

    Raises:
        InputError: If there is no way to run the target, or the studies have different targets.
    """
    studies = [source for source in opened.values() if isinstance(source, Study)]
    exports = {name: source for name, source in opened.items() if isinstance(source, Export)}
    if isinstance(target, Study) or (target is not None and is_study(Path(target))):
        host = target if isinstance(target, Study) else Study(target)
    elif target is not None:
        host = create_or_resume(plan_study(target, {}), Path(scratch), allow_changed_target=False)
    elif studies := studies or [s for name, export in exports.items() for s in _origins(name, export)]:
        names = {name for source in opened.values() if source is not None for name in _params(source)}
        host = next((study for study in studies if all(name in study.space for name in names)), studies[0])
    else:
        return _knapsack_host(opened, instances, scratch), []
    for study in studies:
        _refuse_other_target(host, study)
    if len({(study.definition.objective, study.definition.limit) for study in [host, *studies]}) > 1:
        notice(
            f"Note: the studies differ in objective or limit. All run under those of {host.definition.name}."
        )
    return host, [host, *(study for study in studies if study is not host)]


def contenders_of(opened: Opened, host: Study) -> list[Baseline]:
    """Return each source's configuration. Raises InputError for one that ``host`` cannot run."""
    kind, contenders = host.definition.target["kind"], []
    spaces = [study.space for study in (host, *opened.values()) if isinstance(study, Study)]
    for name, source in opened.items():
        if kind == KNAPSACK:
            contenders.append(_knapsack_contender(name, source, host))
        elif isinstance(source, Study):
            contenders.append(Baseline(name, source.best, trained_on=_training_keys(source)))
        else:
            export = source or read_export(Path(name))
            if (other := export.provenance.get("target", kind)) != kind:
                raise InputError(
                    f"{name} configures a target of the kind {other}, and the study one of {kind}."
                )
            if unknown := [key for key in export.params if not any(key in space for space in spaces)]:
                raise InputError(f"{name} configures another target: the study has no {some_of(unknown)}.")
            contenders.append(Baseline(name, export.params, trained_on=export.trained_on))
    return contenders


def _params(source: Study | Export) -> Params:
    return source.best if isinstance(source, Study) else source.params


def _training_keys(study: Study) -> frozenset[str]:
    return frozenset(member.key for member in study.definition.train)


def _origins(name: str, export: Export) -> list[Study]:
    """Find the study that an export came from, by its name and instances, beside it or under this folder."""
    wanted = export.provenance.get("study"), export.provenance.get("target"), export.trained_on
    beside = Path(name).parent
    for folder in [
        beside,
        *sorted(beside.glob("*/")),
        *sorted(Path().glob("*/")),
        *sorted(Path().glob("runs/*/")),
    ]:
        with suppress(InputError, OSError):
            study = Study(folder)
            if (study.definition.name, study.definition.target["kind"], _training_keys(study)) == wanted:
                notice(f"Taking the target and the held-out instances of {name} from the study {folder}.")
                return [study]
    return []


def _refuse_other_target(host: Study, study: Study) -> None:
    kind, same_kind = host.kind, study.definition.target["kind"] == host.definition.target["kind"]
    if study is host or (same_kind and host.definition.target["kind"] == KNAPSACK):
        return
    ignored, differences = kind.neutral_keys - {"maximize"}, []
    with suppress(InputError):  # code that cannot be loaded here is told apart by its name
        homes = str(host.directory.resolve()), str(study.directory.resolve())
        edits = edited_parts(kind.fingerprint(), study.kind.fingerprint(), *homes) if same_kind else []
        differences = [f"they differ in {some_of(edits)}"] if edits else []
        ignored |= kind.fingerprinted_keys
    if differences := [*changed_target(host.definition, study.definition, ignored), *differences]:
        advice = " To run both winners on one of them, export the other and compare with that file."
        raise InputError(
            f"{host.directory} and {study.directory} tune different targets: {differences[0]}."
            + advice * same_kind
        )


def _knapsack_host(opened: Opened, instances: Any, scratch: str) -> Study:
    """Create a study of ``instances`` with the objective and the limit of the first export."""
    from tuner.dckp.configs import resolve

    tuned_under = [source.provenance for source in opened.values() if isinstance(source, Export)]
    if any(provenance.get("target", KNAPSACK) != KNAPSACK for provenance in tuned_under):
        raise InputError(
            "An export does not say how to run its target. Name its study or study file with --target."
        )
    for name in opened:
        resolve(name)  # report a misspelt name first
    if instances is None:
        raise InputError("Without a study there are no held-out instances. Name some with --instances.")
    first = next(iter(tuned_under), {})
    settings = {key: first[key] for key in ("objective", "time_limit", "work_limit") if first.get(key)}
    plan = plan_study(None, settings | {"instances": instances, "held_out": 0})
    # The study is never tuned, so one training instance spares it the reference runs on the others.
    plan = replace(plan, definition=plan.definition.model_copy(update={"train": plan.definition.train[:1]}))
    return create_or_resume(plan, Path(scratch), allow_changed_target=False)


def _knapsack_contender(name: str, source: Study | Export | None, host: Study) -> Baseline:
    from tuner.dckp.baselines import as_baseline
    from tuner.dckp.configs import resolve
    from tuner.dckp.kind import KnapsackKind

    assert isinstance(host.kind, KnapsackKind)
    config = resolve(source if isinstance(source, Study) else name, host.kind.own_stages())
    parameter = host.definition.time_parameter or ""
    if limit := {TIME_PARAMETER: config.time_limit, WORK_PARAMETER: config.work_limit}.get(parameter):
        config = replace(config, params=config.params | {parameter: limit})
    return as_baseline(replace(config, name=name))
