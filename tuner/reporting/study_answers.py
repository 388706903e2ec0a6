"""Writes the first screen of a study's report: who won, by how much, how surely, and how to use it."""

import shlex

from tuner.analysis.comparison import GEOMETRIC_MEAN, Summary
from tuner.analysis.verdict import speedup_text, too_few_sentence
from tuner.analysis.winner_changes import winner_changes
from tuner.core.precision import interval_text
from tuner.racing.interface import Standing
from tuner.reporting.comparison_blocks import TEST_EXPLANATION, record_sentence
from tuner.reporting.content import Answer, Tone, counted, shortened
from tuner.reporting.contest import Measure
from tuner.reporting.front import front_sentences
from tuner.reporting.snapshot import Snapshot

WHICH = "Which configuration won?"
HOW_MUCH = "How much better is it on held-out instances, which tuning never saw?"
HOW_SURE = "How sure is that?"
HOW_TO_USE = "How do I use it?"

MOST_BASELINES = 4

_TONES: dict[str, Tone] = {"helped": "good", "harmed": "bad", "undecided": "unsure"}


def study_answers(snapshot: Snapshot) -> list[Answer]:
    if (winner := snapshot.winner) is None:
        return _without_winner(snapshot)
    evidence = _validated(snapshot) if snapshot.validation else _not_validated(snapshot, winner)
    return [_which(snapshot, winner), *evidence, _how_to_use(snapshot, winner)]


def _without_winner(snapshot: Snapshot) -> list[Answer]:
    which = Answer(WHICH, "None yet: no run has finished.", tone="unsure")
    advice, command = "Resume the study.", snapshot.command("tune")
    if errors := [run.outcome.error for run in snapshot.runs if run.outcome.cost is None]:
        headline = f"None: {counted(len(errors), 'run')} failed, and none succeeded."
        which = Answer(WHICH, headline, [f"The first error: {shortened(errors[0], 300)}"], "bad")
        advice, command = (
            "Fix the cause, then start the study again.",
            shlex.join(snapshot.definition.command),
        )
    if snapshot.state == "running":
        advice, command = "Wait for the study, then write this report again.", snapshot.command("report")
    commands = [command] if command else []
    return [which, Answer(HOW_TO_USE, "There is nothing to use yet.", [advice], commands=commands)]


def _which(snapshot: Snapshot, winner: Standing) -> Answer:
    configuration = winner.configuration
    so_far = "" if snapshot.state == "finished" else " so far"
    tried = {run.request.configuration for run in snapshot.runs}
    instances = {
        run.request.instance for run in snapshot.runs if run.request.configuration == configuration.number
    }
    detail = (
        f"Chosen{so_far} from the {counted(len(tried), 'configuration')} that ran. It was tried on "
        f"{counted(len(instances), 'instance')}, in {counted(winner.runs, 'run')}"
    )
    details = [f"{detail}, of which {winner.failed} failed." if winner.failed else f"{detail}."]
    if configuration.origin == "start":
        details.append("The study started from it, and the search showed no other to be better.")
    details += snapshot.caveats
    details += front_sentences(snapshot)
    changed = winner_changes(snapshot.study, configuration)
    details += [changed.heading()] * bool(changed.changes)
    settings = [shortened(line, 60) for line in changed.lines()]
    headline = f"Configuration {snapshot.name(configuration.number)}{' leads so far' if so_far else ''}"
    return Answer(WHICH, headline, details, settings=settings)


def _not_validated(snapshot: Snapshot, winner: Standing) -> list[Answer]:
    measure, held_out = snapshot.measure, len(snapshot.definition.held_out)
    starts = [(baseline.label, snapshot.standing_of(baseline.params)) for baseline in snapshot.baselines]
    others = [f"; {name} {measure.text(s.cost)}" for name, s in starts if s and s is not winner]
    training = (
        f"On the training instances, which flatter it, its estimated {measure.noun} is "
        f"{measure.text(winner.cost)}{''.join(others[:MOST_BASELINES])}."
    )
    if held_out:
        advice, more = f"To test it on the {counted(held_out, 'held-out instance')}", []
    else:
        advice, more = "The study holds no instances out. To test it on others", ["--instances", "PATH"]
    when = " once the study has ended" if snapshot.state == "running" else ""
    details = [
        "The best of many configurations may have been lucky, and only new runs can tell.",
        f"{advice}, run this{when} and write the report again:",
    ]
    command = snapshot.command("validate", *more)
    return [
        Answer(HOW_MUCH, "Not known: it has not been validated.", [training, measure.explanation], "unsure"),
        Answer(HOW_SURE, "Not sure at all, until it is validated.", details, "unsure", [command]),
    ]


def _validated(snapshot: Snapshot) -> list[Answer]:
    validation, verdict = snapshot.validation, snapshot.verdict
    assert validation is not None and verdict is not None
    measure, tuned = snapshot.contest_of(validation).measure, validation.configs[0]
    labels = {baseline.label for baseline in snapshot.baselines}
    baselines = [summary for summary in validation.configs if summary.name in labels]
    baselines = sorted(
        baselines, key=lambda s: (s.name != validation.baseline, s.outside_space, s.mean_cost or 0)
    )[:MOST_BASELINES]
    headline = f"{measure.mean} {measure.text(tuned.mean_cost)}"
    details, records = [], []
    if baselines:
        strongest, *rest = baselines
        headline += f", against {measure.text(strongest.mean_cost)} for {strongest.name}"
        records.append(record_sentence(strongest) + _lead_sentence(strongest, measure))
        if strongest.versus and strongest.versus.speedup is not None:
            details.append(
                f"{speedup_text(strongest.versus).capitalize()}. It solved {tuned.solved} of {tuned.runs} "
                f"runs, against {strongest.solved}."
            )
        if rest:
            others = "; ".join(
                f"{s.name} {measure.text(s.mean_cost)}{' (outside the space)' * s.outside_space}"
                for s in rest
            )
            details.append(f"{strongest.name} is the strongest baseline in its space. Others: {others}.")
    limit = f", {validation.time_limit:g} s a run" if validation.time_limit else ""
    limit += f", a work limit of {validation.work_limit:,}" if validation.work_limit else ""
    scope = f"On {counted(tuned.instances, 'instance')}, {counted(validation.seeds, 'seed')} each{limit}."
    details.append(f"{scope} {GEOMETRIC_MEAN if measure.geometric else measure.explanation}")
    if other := snapshot.other_than_winner(validation.configuration):
        details.insert(0, f"What was validated is {other}. {headline}.")
        earlier, command = (
            f"For #{validation.configuration}: {validation.verdict}",
            snapshot.command("validate"),
        )
        return [
            Answer(HOW_MUCH, "Not known for this winner.", details, "unsure"),
            Answer(HOW_SURE, "Not sure, until this winner is validated.", [earlier], "unsure", [command]),
        ]
    tone = "bad" if tuned.own_failures else _TONES[verdict.finding]
    too_few = too_few_sentence(
        tuned.instances,
        tuned.units,
        sum(not s.outside_space and s.name != validation.minimal for s in validation.configs[1:]),
    )
    explanation = [too_few or TEST_EXPLANATION] * bool(baselines)
    records = list(dict.fromkeys([*records, *verdict.caveats, *explanation]))
    return [Answer(HOW_MUCH, headline, details, tone), Answer(HOW_SURE, f"{verdict.claim}.", records, tone)]


def _lead_sentence(other: Summary, measure: Measure) -> str:
    if measure.timed or not (other.versus and (interval := other.versus.advantage_interval)):
        return ""
    unit = " percentage points" if measure.in_percent else ""
    return f" Its lead is {interval_text(interval)}{unit}, with 95% confidence."


def _how_to_use(snapshot: Snapshot, winner: Standing) -> Answer:
    definition, validation = snapshot.definition, snapshot.validation
    export = snapshot.command("export", "-o", "tuned.json")
    details = []
    if validation and not snapshot.other_than_winner(validation.configuration):
        if validation.configs[0].own_failures:
            details.append("It failed on held-out instances. Fix that before you rely on it.")
        elif validation.finding == "harmed":
            details.append(
                f"Validation speaks against this configuration: use {validation.baseline} instead."
            )
    usage = snapshot.study.kind.usage(definition, winner.configuration.params, snapshot.place, export)
    return Answer(HOW_TO_USE, usage.headline, [*details, usage.note], commands=usage.commands)
