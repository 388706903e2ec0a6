"""The first screen of a study's report: who won, by how much, how surely, and how to use it."""

import shlex

from tuner.analysis.validation import Validation
from tuner.analysis.verdict import Verdict, judge
from tuner.racing.interface import Standing
from tuner.reporting.comparison_blocks import record_sentence, significance_sentence
from tuner.reporting.content import Answer, Tone, counted, interval_cell, shortened, value_text
from tuner.reporting.contest import Contest
from tuner.reporting.snapshot import Snapshot

WHICH = "Which configuration won?"
HOW_MUCH = "How much better is it on held-out instances, which tuning never saw?"
HOW_SURE = "How sure is that?"
HOW_TO_USE = "How do I use it?"

MOST_SETTINGS = 12
MOST_BASELINES = 4

_TONES: dict[str, Tone] = {"helped": "good", "harmed": "bad", "undecided": "unsure"}


def study_answers(snapshot: Snapshot) -> list[Answer]:
    winner, contest = snapshot.winner, snapshot.contest
    if winner is None:
        return _without_winner(snapshot)
    evidence = _not_validated(snapshot, winner) if contest is None else _validated(snapshot, contest)
    return [_which(snapshot, winner), *evidence, _how_to_use(snapshot, winner)]


def _without_winner(snapshot: Snapshot) -> list[Answer]:
    errors = [run.outcome.error for run in snapshot.runs if run.outcome.cost is None]
    if errors:
        first_error = f"The first error: {shortened(errors[0], 300)}"
        which = Answer(
            WHICH, f"None: {counted(len(errors), 'run')} failed, and none succeeded.", [first_error], "bad"
        )
    else:
        which = Answer(WHICH, "None yet: no run has finished.", tone="unsure")
    if snapshot.state == "running":
        advice, command = "Wait for the study, then write this report again.", snapshot.command("report")
    elif errors:
        advice, command = (
            "Mend the cause, then start the study again.",
            shlex.join(snapshot.definition.command),
        )
    else:
        advice, command = "Go on with the study.", snapshot.command("tune")
    return [
        which,
        Answer(HOW_TO_USE, "There is nothing to use yet.", [advice], commands=[command] * bool(command)),
    ]


def _which(snapshot: Snapshot, winner: Standing) -> Answer:
    configuration = winner.configuration
    so_far = "" if snapshot.state == "finished" else " so far"
    detail = (
        f"The best{so_far} of {counted(len(snapshot.configurations), 'configuration')} (parameter settings) "
        f"tried, judged on {counted(winner.runs, 'run')} of its own"
    )
    details = [f"{detail}, of which {winner.failed} failed." if winner.failed else f"{detail}."]
    if configuration.origin == "start":
        details.append("It is one of those that the study started from: the search found nothing better.")
    if snapshot.front:
        details.append("The time limit was tuned too: the Pareto front below offers the choice of speed.")
    active = [entry.name for entry in snapshot.study.space.declared if entry.name in configuration.params]
    settings = [shortened(f"{name}={value_text(configuration.params[name])}", 60) for name in active]
    if len(settings) > MOST_SETTINGS:
        settings[MOST_SETTINGS:] = [f"and {len(settings) - MOST_SETTINGS} more, under Parameters"]
    headline = f"Configuration {snapshot.name(configuration.number)}{' leads so far' if so_far else ''}"
    return Answer(WHICH, headline, details, settings=settings)


def _not_validated(snapshot: Snapshot, winner: Standing) -> list[Answer]:
    measure, held_out = snapshot.measure, len(snapshot.definition.held_out)
    starts = [(start.name, snapshot.standing_of(start.params)) for start in snapshot.definition.starts]
    others = [f"{name} {measure.text(s.cost)}" for name, s in starts if s and s is not winner][
        :MOST_BASELINES
    ]
    training = (
        f"On the training instances, which flatter it, its estimated {measure.noun} is "
        f"{measure.text(winner.cost)}{''.join(f'; {other}' for other in others)}."
    )
    if held_out:
        advice, more = f"To test it on the {counted(held_out, 'held-out instance')}", []
    else:
        advice, more = "The study holds no instances out. To test it on others", ["--instances", "PATH"]
    when = " once the study has ended" if snapshot.state == "running" else ""
    details = ["The best of many configurations was partly lucky, and only new instances show by how much."]
    return [
        Answer(HOW_MUCH, "Not known: it has not been validated.", [training, measure.explanation], "unsure"),
        Answer(
            HOW_SURE,
            "Not sure at all, until it is validated.",
            [*details, f"{advice}, run this{when} and write the report again:"],
            "unsure",
            [snapshot.command("validate", *more)],
        ),
    ]


def _validated(snapshot: Snapshot, contest: Contest) -> list[Answer]:
    assert snapshot.validation is not None
    validation, measure, tuned = snapshot.validation, contest.measure, contest.first
    names = snapshot.study.kind.baselines(snapshot.definition)
    baselines = [summary for summary in contest.summaries if summary.name in names][:MOST_BASELINES]
    headline = f"Mean {measure.noun} {measure.text(tuned.mean_cost)}"
    details, records = [], list(map(record_sentence, baselines))
    if baselines:
        default, *rest = baselines
        headline += f", against {measure.text(default.mean_cost)} for {default.name}"
        if not any(start.name == default.name for start in snapshot.definition.starts):
            details.append("The default lies outside the space that this study searched.")
        if rest:
            who = snapshot.study.kind.other_baselines
            if any(summary.name == "default" for summary in rest):
                who = "The other baselines"
            details.append(f"{who}: {'; '.join(f'{s.name} {measure.text(s.mean_cost)}' for s in rest)}.")
        if default.versus and (interval := interval_cell(default.versus.advantage_interval)):
            unit = " percentage points" if measure.in_percent else ""
            records[0] += f" Its lead is {interval}{unit}, with 95% confidence."
    details += [
        f"{s.name} failed in {s.failed_runs} of {s.runs} runs." for s in [tuned, *baselines] if s.failed_runs
    ]
    limit = f", {validation.time_limit:g} s a run" if validation.time_limit else ""
    limit += f", a work limit of {validation.work_limit:,}" if validation.work_limit else ""
    scope = f"On {counted(tuned.instances, 'instance')}, {counted(validation.seeds, 'seed')} each{limit}."
    details.append(f"{scope} {measure.explanation}")
    verdict = _verdict(snapshot, validation)
    tone = _TONES[verdict.finding]
    if other := snapshot.other_than_winner(validation.configuration):
        details.insert(0, f"What was validated is {other}. {headline}.")
        return [
            Answer(HOW_MUCH, "Not known for this winner.", details, "unsure"),
            Answer(
                HOW_SURE,
                "Not sure, until this winner is validated.",
                [f"For #{validation.configuration}: {validation.verdict}"],
                "unsure",
                [snapshot.command("validate")],
            ),
        ]
    records += [significance_sentence(tuned.instances)] * bool(baselines)
    return [Answer(HOW_MUCH, headline, details, tone), Answer(HOW_SURE, f"{verdict.claim}.", records, tone)]


def _verdict(snapshot: Snapshot, validation: Validation) -> Verdict:
    baselines = snapshot.study.kind.baselines(snapshot.definition)
    return judge(validation.configs, validation.params, list(baselines))


def _how_to_use(snapshot: Snapshot, winner: Standing) -> Answer:
    definition, validation = snapshot.definition, snapshot.validation
    export = snapshot.command("export", "-o", "tuned.json")
    details = []
    current = validation is not None and not snapshot.other_than_winner(validation.configuration)
    if validation is not None and current and _verdict(snapshot, validation).finding == "harmed":
        details.append("Validation speaks against this configuration: keep to the one you had.")
    usage = snapshot.study.kind.usage(definition, winner.configuration.params, snapshot.place, export)
    return Answer(HOW_TO_USE, usage.headline, [*details, usage.note], commands=usage.commands)
