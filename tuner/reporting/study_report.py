"""Assembles the report of a study from its sections."""

import shlex
from collections.abc import Iterable
from urllib.parse import quote

from tuner.core.progress import clock
from tuner.core.target import TIME_PARAMETER
from tuner.reporting.ablation_section import ablation_section
from tuner.reporting.content import Block, Cell, Code, Note, Report, Section, Table, counted, value_text
from tuner.reporting.failed_runs import failure_section
from tuner.reporting.front import front_section
from tuner.reporting.held_out import held_out_section, training_section
from tuner.reporting.parameters import parameter_section
from tuner.reporting.race import search_section
from tuner.reporting.snapshot import Snapshot
from tuner.reporting.study_answers import study_answers
from tuner.study.definition import Definition
from tuner.study.layout import DEFINITION_FILE, OPTUNA_FILE
from tuner.study.study import Study

FEWEST_FAILING = 3
"""Shared values are reported only from this many failing configurations; fewer share some by chance."""


def study_report(study: Study) -> Report:
    snapshot, sections = Snapshot(study), []
    if snapshot.validation is not None:
        sections.append(held_out_section(snapshot, snapshot.validation))
    if snapshot.on_training is not None:
        sections.append(training_section(snapshot, snapshot.on_training))
    if snapshot.front:
        sections.append(front_section(snapshot))
    if snapshot.winner is not None:
        sections += [search_section(snapshot), parameter_section(snapshot), ablation_section(snapshot)]
    if snapshot.runs:
        sections.append(_failures(snapshot))
    sections.append(_repeating(snapshot))
    return Report(_title(study), _summary(snapshot), study_answers(snapshot), sections, _warnings(snapshot))


def _title(study: Study) -> str:
    """Name the study, its directory where that has another name, and what it minimised."""
    name, folder = study.definition.name, study.directory.resolve().name
    if name in (study.definition.target["kind"], "<lambda>"):  # the study was given no name
        name = folder
    place = f" ({folder})" if name.lower() != folder.lower() else ""
    aim = "highest value" if study.kind.maximizes else f"lowest {study.objective.noun}"
    if (within := study.definition.within) is not None:
        aim = f"quickest configuration within {within:g} of the {aim}"
    return f"Study {name}{place}: tuning for the {aim}"


def _summary(snapshot: Snapshot) -> str:
    elapsed = clock(snapshot.runs[-1].elapsed if snapshot.runs else 0)
    used, available = len({run.request.instance for run in snapshot.runs}), len(snapshot.definition.train)
    instances = f"{used:,} of its " * (used < available) + counted(available, "training instance")
    summary = (
        f"A search for the best parameters of {snapshot.study.kind.subject}: "
        f"{counted(len(snapshot.runs), 'run')} on {instances}, in {elapsed}."
    )
    return summary + f" Cost is {snapshot.study.cost_name}." * snapshot.study.kind.maximizes


def _warnings(snapshot: Snapshot) -> list[str]:
    warnings, definition = list(snapshot.warnings), snapshot.definition
    spent = f"after {counted(len(snapshot.runs), 'run')} of a budget of {snapshot.definition.budget}"
    if snapshot.state == "running":
        warnings.append(f"The study is still running. This is its state {spent}; the winner may change.")
    if snapshot.state == "stopped":
        warnings.append(f"The study was stopped {spent}.")
    machines = sorted({run.outcome.machine for run in snapshot.runs} - {""})
    if len(machines) > 1 and definition.limit.seconds is not None:
        warnings.append(f"Runs were timed on unlike machines: {'; '.join(machines)}.")
    if snapshot.study.kind.maximizes:
        warnings.append("The target maximises, so every cost here is its value with the sign changed.")
    return warnings


def _failures(snapshot: Snapshot) -> Section:
    failed = [run for run in snapshot.runs if run.outcome.cost is None]
    validated = [run for v in (snapshot.validation, snapshot.on_training) if v for run in v.observations]
    return failure_section(
        {"tuning": list(map(snapshot.observation, snapshot.runs)), "validation": validated},
        _shared_values(snapshot, {run.request.configuration for run in failed}),
        str(failed[0].outcome.details.get("output", "")) if failed else "",
    )


def _shared_values(snapshot: Snapshot, failing: set[int]) -> list[Note]:
    """Name the parameter values that all failing configurations have and most of the others lack."""
    others = [entry.params for number, entry in snapshot.configurations.items() if number not in failing]
    if len(failing) < FEWEST_FAILING:
        return []
    shared = set.intersection(*(set(snapshot.configurations[number].params.items()) for number in failing))
    suspects = sorted(
        f"{name} = {value_text(value)}"
        for name, value in shared
        if 2 * sum((name, value) in params.items() for params in others) < len(others)
    )
    sentence = f"All {len(failing):,} configurations that failed in tuning have {', '.join(suspects)}."
    return [Note(sentence)] if suspects else []


def _repeating(snapshot: Snapshot) -> Section:
    """List the settings, instances and command that are needed to repeat the study."""
    definition, limit = snapshot.definition, snapshot.definition.limit
    facts: dict[str, Cell] = {
        "Target": definition.target["kind"],
        "Objective": f"{definition.objective}: {snapshot.study.cost_name}",
        "Budget": str(definition.budget),
        "Time limit of a run": f"{limit.seconds:g} s" if limit.seconds else None,
        "Work limit of a run": limit.work,
        "Within this gap of the best": None if definition.within is None else f"{definition.within:g}",
        "Seed": definition.seed,
        "Jobs": definition.jobs,
        "Starting configurations": _listed(snapshot.label(start.name) for start in definition.starts),
        "Versions": _listed(f"{name} {version}" for name, version in definition.versions.items()),
        "Processors": _listed(run.outcome.machine for run in snapshot.runs),
    }
    split: list[dict[str, Cell]] = [
        {
            "Instance": m.name,
            "Side": side,
            **snapshot.study.objective.reference_columns(m),
            "Fingerprint": m.key,
        }
        for side, members in (("training", definition.train), ("held-out", definition.held_out))
        for m in members
    ]
    repeatability = "Results depend on timing, so a repeat will be alike but may not be equal."
    if _repeats_exactly(definition):
        repeatability = (
            "The same seed and number of jobs give the same result, if the target's runs repeat exactly."
        )
    settings = [{"Setting": name, "Value": value} for name, value in facts.items() if value is not None]
    about_split = "A fingerprint identifies an instance by its content."
    blocks: list[Block] = [
        Table.of("study", f"{DEFINITION_FILE} also holds the space. {repeatability}", settings),
        Table.of("split", about_split, split, "Show the training and held-out instances"),
    ]
    if definition.command:
        label = "The study's command. It resumes this study; with another --out it starts anew."
        blocks.append(Code(label, shlex.join(definition.command)))
    else:
        blocks.append(Note("To repeat this study, repeat the Python call that made it, with another out=."))
    if (snapshot.study.directory / OPTUNA_FILE).exists():
        address = f"sqlite:///{quote(str(snapshot.study.directory / OPTUNA_FILE), safe='/ ')}"
        blocks.append(Code("To browse the trials:", shlex.join(["optuna-dashboard", address])))
    return Section("Repeating the study", blocks)


def _repeats_exactly(definition: Definition) -> bool:
    """Return whether the study is reproducible and no clock limits or measures its runs."""
    budget, limit = definition.budget, definition.limit
    clocks = budget.seconds, budget.solver_seconds, limit.seconds, definition.time_parameter == TIME_PARAMETER
    return definition.reproducible and not any(clocks)


def _listed(names: Iterable[str]) -> str | None:
    """Join the distinct non-empty names with commas, or return None if there are none."""
    return ", ".join(name for name in dict.fromkeys(names) if name) or None
