"""Build the report on a results file of ``run``."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from tuner.analysis.comparison import compare, instance_means, reference_name
from tuner.analysis.verdict import sample_size_sentence
from tuner.dckp.objectives import GAP
from tuner.dckp.results.file import Row, grouped, read_results
from tuner.dckp.results.rows import observations_of
from tuner.dckp.results_report.family_tables import family_tables
from tuner.reporting.comparison_blocks import TEST_EXPLANATION, comparison_blocks, record_sentence
from tuner.reporting.content import Answer, Cell, Report, Section, Table, counted
from tuner.reporting.contest import Contest, Measure
from tuner.reporting.failed_runs import failure_section
from tuner.study.observation import Observation

WHICH_BEST = "Which configuration did best?"
MAX_RIVALS_SHOWN = 4


def results_report(path: Path) -> Report:
    """Read a results file and return the contents of its report.

    Raises:
        InputError: If the file is not a readable results file.
    """
    rows = read_results(path)
    title, instances = f"Results {path.name}", len({row["instance_id"] for row in rows})
    summary = (
        f"{counted(len(rows), 'run')} of {counted(len({row['config'] for row in rows}), 'configuration')} on "
        f"{counted(instances, 'instance')} of the knapsack problem with conflicts."
    )
    if not rows:
        return Report(
            title, summary, [Answer(WHICH_BEST, "None yet: no run has finished.", tone="unsure")], []
        )
    observations = observations_of(rows)
    sections = [failure_section({"run": observations}), _settings_section(rows)]
    if all(run.failed for run in observations):
        return Report(title, summary, [Answer(WHICH_BEST, "None: every run failed.", tone="bad")], sections)
    if tables := family_tables(rows):
        sections.insert(0, Section("By family", tables))
    warnings, contest = _fairness_warnings(rows), _contest(observations, rows)
    if contest is None:
        answer = Answer(WHICH_BEST, "Not known: no instance was run by all of them.", tone="unsure")
        return Report(title, summary, [answer], sections, warnings)
    if len(contest.instances) < instances:
        warnings.append(
            f"The comparison uses the {len(contest.instances):,} of {instances:,} instances that every "
            "configuration has run. The tables by family use all."
        )
    sections.insert(0, Section("Comparison", comparison_blocks(contest)))
    return Report(title, summary, _answers(contest, rows), sections, warnings)


def _contest(observations: Sequence[Observation], rows: Sequence[Row]) -> Contest | None:
    """Compare the configurations on the instances that all have run, best first. None if there are none."""
    gaps = {
        config: instance_means([run for run in observations if run.config == config], lambda run: run.gap)
        for config in grouped(rows, "config")
    }
    shared = set.intersection(*map(set, gaps.values()))
    if not shared:
        return None
    means = {config: fmean(own[key] for key in shared) for config, own in gaps.items()}
    kept = sorted((run for run in observations if run.key in shared), key=lambda run: means[run.config])
    return Contest(
        compare(kept), kept, Measure(GAP, reference_name(kept)), any(row["work_limit"] for row in rows)
    )


def _fairness_warnings(rows: Sequence[Row]) -> list[str]:
    """Warn if the runs had different limits, or were timed on different kinds of machine."""
    warnings = []
    if len({(row["time_limit"], row["work_limit"]) for row in rows}) > 1:
        warnings.append("The runs did not all have the same limit: see Settings.")
    machines = sorted({row["machine"] for row in rows if row["machine"] and row["time_limit"]})
    if len(machines) > 1:
        warnings.append(f"Runs were timed on unlike machines: {'; '.join(machines)}.")
    return warnings


def _answers(contest: Contest, rows: Sequence[Row]) -> list[Answer]:
    """Answer the report's opening questions: which is best, by how much, how surely, and how to use it."""
    (best, *others), measure = contest.summaries, contest.measure
    tied = [other.name for other in others if other.mean_cost == best.mean_cost]
    details = [f"It has the lowest mean gap on {counted(best.instances, 'instance')}."]
    if tied:
        details = [f"They share the lowest mean gap on {counted(best.instances, 'instance')}."]
    if best.best_known_hits is not None:
        details.append(f"{best.name} reached the best known value on {best.best_known_hits} of them.")
    details += [
        f"{s.name} was above the given value on {s.new_records}." for s in contest.summaries if s.new_records
    ]
    details += [f"{s.name} failed in {s.failed_runs} of {s.runs} runs." for s in [best] if s.failed_runs]
    headline = f"Mean gap {measure.text(best.mean_cost)}"
    rivals = [f"{other.name} {measure.text(other.mean_cost)}" for other in others[:MAX_RIVALS_SHOWN]]
    behind = [f"Then: {'; '.join(rivals[1:])}."] if rivals[1:] else []
    if others:
        headline += f", against {measure.text(others[0].mean_cost)} for {others[0].name}"
    return [
        Answer(WHICH_BEST, " and ".join([best.name, *tied]), details),
        Answer("How much better is it?", headline, [*behind, measure.explanation]),
        _how_sure(contest),
        _how_to_use(next(row for row in rows if row["config"] == best.name)),
    ]


def _how_sure(contest: Contest) -> Answer:
    """Say whether the best configuration is significantly better than each of the others."""
    question, (best, *others) = "How sure is that?", contest.summaries
    if not others:
        return Answer(question, "There is no other configuration to compare with.", tone="unsure")
    unbeaten = [other.name for other in others if other.versus and other.versus.result != "better"]
    too_few = others[0].versus and sample_size_sentence(best, others[0].versus, len(others))
    details = [
        *map(record_sentence, others[:MAX_RIVALS_SHOWN]),
        f"{too_few or TEST_EXPLANATION} The best was picked on these same runs, and the file does "
        "not say whether a configuration was tuned on these instances.",
    ]
    if unbeaten:
        return Answer(
            question, f"It is not significantly better than {' or '.join(unbeaten)}.", details, "unsure"
        )
    return Answer(
        question,
        "It is significantly better than every other.",
        details,
        "unsure" if best.own_failures else "good",
    )


def _how_to_use(row: Row) -> Answer:
    """Give the command that solves an instance with the configuration and limit of ``row``."""
    question = "How do I use it?"
    if re.fullmatch(r"config \d+", row["config"]):
        return Answer(question, "It was given from Python: pass the same parameters to tuner.solve.")
    limit = ["--work-limit", str(row["work_limit"])] if row["work_limit"] else []
    limit += ["--time-limit", f"{row['time_limit']:g}"] if row["time_limit"] else []
    command = shlex.join(["dckp-tuner", "solve", "FILE", "--config", row["config"], *limit])
    return Answer(
        question, "Pass it to the solve command.", ["FILE is an instance file."], commands=[command]
    )


def _settings_section(rows: Sequence[Row]) -> Section:
    """Tabulate the seeds, limits and machines of each configuration."""

    def distinct(own: Sequence[Row], column: str) -> Cell:
        values = sorted({row[column] for row in own} - {None})
        if column == "seed" and len(values) > 2 and values[-1] - values[0] == len(values) - 1:
            return f"{values[0]} to {values[-1]}"
        return ", ".join(map(str, values)) or None

    columns = "seed", "time_limit", "work_limit", "chosen", "machine"
    cells: list[list[Cell]] = [
        [config, len(own), *(distinct(own, column) for column in columns)]
        for config, own in grouped(rows, "config").items()
    ]
    header = ["Configuration", "Runs", "Seeds", "Time limit (s)", "Work limit", "Chose", "Processors"]
    caption = "The settings needed to repeat the runs. The CSV file lists every instance and solution."
    return Section("Settings", [Table("settings", caption, header, cells).without_empty_columns()])
