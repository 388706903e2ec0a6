"""Runs an experiment from its design to its report."""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace

from tuner.core.documents import write_text
from tuner.core.errors import InputError, TunerError
from tuner.core.lock import sole_writer
from tuner.core.progress import show_progress
from tuner.execution.interrupts import stop_on_signals
from tuner.experiments.assessment import Assessment, sibling_warnings
from tuner.experiments.cost import Cost, choosing_label, testing_label
from tuner.experiments.design import POOLED, Design, Family, pooled_family
from tuner.experiments.progress import Progress
from tuner.experiments.report import experiment_report
from tuner.experiments.reruns import HeldOutRuns, Rerunner
from tuner.experiments.results import EXPERIMENT_FILE, Experiment, Tuned, begin_experiment, write_results
from tuner.experiments.tuning import Failures, OpenStudy, Repeat, error_text, open_repeats, tune_repeats
from tuner.experiments.workers import SharedWorkers
from tuner.reporting.content import Number, Table
from tuner.reporting.output import write_report
from tuner.reporting.table_formats import to_csv
from tuner.study.definition import installed_versions

LOCK_FILE = ".lock"
RUNS_FILE = "held-out-runs.csv"


def run_experiment(
    design: Design, cost: Cost, open_study: OpenStudy, jobs: int | None, scheduler: str | None
) -> Experiment:
    """Make the runs that are not stored yet, and write the exports, the results and the report.

    1. Tune each family ``repeats`` times, and then as often on all families together.
    2. Choose each family's best winner on fresh runs of training instances, and export it.
    3. Run the winners and the baselines on each family's held-out instances.

    Every run is stored in a study as it ends, and all else is derived from the studies. So the same call
    resumes an experiment that was killed, and extends one whose repeats or budget have grown.

    Raises:
        InputError: The directory holds other studies, or is in use.
        TunerError: No family could be tuned and tested.
    """
    directory, failures = design.directory, Failures()
    with stop_on_signals(), sole_writer(directory / LOCK_FILE, directory):
        begin_experiment(directory, design.repeats)
        with show_progress() as update, closing(SharedWorkers(scheduler)) as workers:
            progress = Progress(update, [*cost.tuning, *cost.reruns])
            repeats, studies = _tune(design, open_study, workers, progress, failures)
            rerunner, tuned, runs = Rerunner(design, workers, jobs), {}, {}
            for name, group in repeats.items():
                with failures.noting(label := choosing_label(name)), progress.within(label):
                    tuned[name] = rerunner.choose_best(group)
                progress.finish(label)
            for name in [name for name in tuned if name != POOLED]:
                with failures.noting(label := testing_label(name)), progress.within(label):
                    runs[name] = rerunner.test(name, repeats, tuned)
                progress.finish(label)
        if not runs:
            label, error = next(iter(failures.items()))
            kind = InputError if isinstance(error, InputError) else TunerError
            raise kind(f"No family has results. First, {label} failed: {error_text(error)}") from error
        experiment = _results(design, studies, repeats, tuned, runs, failures)
        write_results(experiment)
        write_text(directory / RUNS_FILE, to_csv(_runs_table(runs)))
        content, origin = experiment_report(experiment), directory / EXPERIMENT_FILE
        write_report(content, experiment.report, origin, directory / "tables", directory / "figures")
    return experiment


def _tune(
    design: Design, open_study: OpenStudy, workers: SharedWorkers, progress: Progress, failures: Failures
) -> tuple[dict[str, list[Repeat]], list[Repeat]]:
    """Return the studies that have a winner, by family, and all the studies."""
    tuned: dict[str, list[Repeat]] = {}
    studies: list[Repeat] = []

    def tune(families: Sequence[Family]) -> None:
        opened = [
            r for family in families for r in open_repeats(design, family, open_study, progress, failures)
        ]
        studies.extend(opened)
        for repeat in tune_repeats(opened, workers, progress, failures):
            tuned.setdefault(repeat.family.name, []).append(repeat)

    tune(design.families)
    if not design.why_not_pooled and len(tuned) > 1:
        tune([pooled_family([_with_references(group[0]) for group in tuned.values()])])
    return tuned, studies


def _with_references(repeat: Repeat) -> Family:
    """Return the family with the training instances of its study, whose reference values are known."""
    family = repeat.family
    definition = family.definition.model_copy(update={"train": repeat.study.definition.train})
    payloads = repeat.study.payloads([*definition.train, *family.tested])
    return replace(family, plan=replace(family.plan, definition=definition, payloads=payloads))


def _results(
    design: Design,
    studies: Sequence[Repeat],
    repeats: Mapping[str, Sequence[Repeat]],
    tuned: Mapping[str, Tuned],
    runs: Mapping[str, HeldOutRuns],
    failures: Failures,
) -> Experiment:
    assessments = [Assessment(design, tuned[name], runs[name]) for name in runs]
    order = list(tuned)
    cells = sorted((c for a in assessments for c in a.cells()), key=lambda cell: order.index(cell.tuned_on))
    pooled_families = len(tuned) - 1 if POOLED in tuned else 0
    caveats = [
        f"{name}, repeat {repeat.number}: {caveat}"
        for name, group in repeats.items()
        for repeat in group
        for caveat in repeat.study.standings().caveats(repeat.study.objective.if_all_tie)
    ]
    return Experiment(
        directory=str(design.directory),
        repeats=design.repeats,
        studies=[str(repeat.study.directory) for repeat in studies],
        tuned=list(tuned.values()),
        tested=[assessment.tested() for assessment in assessments],
        transfer=[cell for cell in cells if cell.tuned_on != POOLED],
        pooled=[cell for cell in cells if cell.tuned_on == POOLED],
        baselines=[cell for assessment in assessments for cell in assessment.baselines()],
        by_budget=[point for assessment in assessments for point in assessment.checkpoints(pooled_families)],
        why_not_pooled="" if pooled_families else design.why_not_pooled or "studies failed",
        failures={label: error_text(error) for label, error in failures.items()},
        warnings=[*design.warnings, *sibling_warnings(repeats, runs)],
        caveats=caveats,
        command=shlex.join(design.families[0].definition.command),
        versions=installed_versions(),
    )


def _runs_table(runs: Mapping[str, HeldOutRuns]) -> Table:
    """List every held-out run, for the user's own statistics."""
    header = [
        "tested_on",
        "tuned_on",
        "repeat",
        "budget_share",
        "baseline",
        "instance",
        "seed",
        "cost",
        "seconds",
        "error",
    ]
    rows = []
    for name, held_out in runs.items():
        who = {e.name: [e.tuned_on, e.repeat, Number(e.share, ""), None] for e in held_out.entrants}
        who |= {baseline.name: [None, None, None, baseline.label] for baseline in held_out.baselines}
        for run in held_out.observations:
            cost, seconds = None if run.cost is None else Number(run.cost, ""), Number(run.seconds, "")
            rows.append([name, *who[run.config], run.instance, run.seed, cost, seconds, run.error])
    return Table("held-out-runs", "", header, rows)
