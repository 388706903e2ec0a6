"""Turns a comparison into a verdict: did tuning help?"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from tuner.analysis.baselines import DEFAULT, Baseline
from tuner.analysis.comparison import Summary, Versus, siblings_sentence
from tuner.analysis.inference import fewest_units
from tuner.core.precision import interval_text, rounded
from tuner.core.target import Params

Finding = Literal["helped", "harmed", "undecided"]

TUNED = "the tuned configuration"
RELATIONS = {
    "better": "significantly better than",
    "worse": "significantly worse than",
    "undecided": "not significantly different from",
}


@dataclass(frozen=True)
class Verdict:
    """A finding, the sentence that claims it, and the figures that support it."""

    finding: Finding
    claim: str
    evidence: str = ""
    caveats: tuple[str, ...] = ()
    """Further sentences, each complete."""
    baseline: str | None = None
    """The name of the baseline that the claim is about."""

    def __str__(self) -> str:
        claim = f"{self.claim} ({self.evidence})." if self.evidence else f"{self.claim}."
        return " ".join([claim, *self.caveats])


def judge(
    summaries: Sequence[Summary],
    params: Mapping[str, Params],
    baselines: Sequence[Baseline],
    *,
    held_out: bool = True,
    start: str | None = None,
) -> Verdict:
    """Judge the tuned configuration, the first of ``summaries``, against the best baseline in its space.

    Tuning helped if the winner is significantly better on held-out instances, is neither a baseline nor a
    start, and has no failed run where another configuration succeeded. ``start`` names the starting
    configuration that the winner is, if any. Losses to other baselines become caveats.
    """
    tuned, by_name = summaries[0], {summary.name: summary for summary in summaries[1:]}
    rivals = sorted((b for b in baselines if b.name in by_name), key=lambda b: _mean(by_name[b.name]))
    if not rivals:
        claim = "The study has no baseline to compare with"
        return Verdict("undecided", claim, caveats=tuple(_failure_sentences(tuned, None, "")))
    strongest = next((rival for rival in rivals if rival.in_space), rivals[0])
    identical = next((rival for rival in rivals if params[rival.name] == params[tuned.name]), None)
    other, named = by_name[strongest.name], strongest.phrase
    versus = _versus(other)
    if held_out:
        verdict = _claim(tuned, versus, named, identical, start)
    else:
        verdict = _claim_on_training(tuned, versus, named)
    claimed = identical if identical and held_out and verdict.finding != "harmed" else strongest
    given = identical.name if identical else start
    tests = sum(summary.outside_space == other.outside_space for summary in by_name.values())
    caveats = [
        f"The winner is {given} itself, which you have without tuning."
        if given not in (None, DEFAULT)
        else "",
        *_failure_sentences(tuned, other, strongest.phrase),
        *(
            _loss_sentence(rival, by_name[rival.name])
            for rival in rivals
            if rival not in (claimed, identical)
        ),
        sample_size_sentence(tuned, versus, tests) if given is None else "",
        siblings_sentence(tuned) if tuned.units > tuned.instances else "",
        claimed.explanation,
    ]
    return replace(verdict, caveats=tuple(filter(None, caveats)), baseline=strongest.name)


def sample_size_sentence(first: Summary, versus: Versus, tests: int) -> str:
    """Return a sentence on how many instances would decide an undecided comparison, or ""."""
    if versus.result != "undecided":
        return ""
    if too_few := too_few_sentence(first.instances, first.units, tests):
        return too_few
    if versus.units_needed is None or (versus.advantage or 0) <= 0:
        return ""
    needed = f"It would take about {versus.units_needed:,}"
    if first.units < first.instances:
        return f"{needed} unrelated instances to confirm such a lead; siblings make these {first.units}."
    return f"{needed} {'seeds' if first.instances == 1 else 'instances'} to confirm such a lead."


def too_few_sentence(instances: int, units: int, tests: int) -> str:
    """Return a sentence if there are too few units for any difference to be significant, or ""."""
    if units >= fewest_units(tests):
        return ""
    if instances == 1:
        return (
            f"With only 1 instance, no difference can be significant in under {fewest_units(tests)} runs "
            f"each: pass --seeds {fewest_units(tests)} or more."
        )
    count = f"With only {instances} instances,"
    if units < instances:
        count = f"Siblings count as one, so the {instances} instances are only {units}, and"
    unrelated = " unrelated" * (units < instances)
    return (
        f"{count} no difference can be significant: it would take at least "
        f"{fewest_units(tests)}{unrelated} instances."
    )


def speedup_text(versus: Versus) -> str:
    """Give the speed-up in mean time, its interval, and the geometric mean of the single speed-ups."""
    assert versus.speedup is not None
    parts = [f"speed-up {rounded(versus.speedup)}"]
    if versus.speedup_interval:
        parts.append(f"95% interval {interval_text(versus.speedup_interval, no_effect=1)}")
    if versus.geometric_speedup:
        parts.append(f"geometric mean of the speed-ups {rounded(versus.geometric_speedup)}")
    return ", ".join(parts)


def _claim(
    tuned: Summary, versus: Versus, named: str, identical: Baseline | None, start: str | None
) -> Verdict:
    """Word the held-out verdict. ``identical`` is the baseline with the winner's parameters, if any."""
    no, evidence = "Tuning did not help", evidence_text(versus)
    if versus.result == "worse" and (identical is None or named != identical.phrase):
        return Verdict("harmed", f"{no}: {TUNED} is significantly worse than {named}", evidence)
    if identical is not None:
        return Verdict("undecided", f"{no}: it found nothing better than {identical.phrase}")
    if start is not None:
        claim = f"{no}: it found nothing better than its starting configuration {start}"
        return Verdict("undecided", claim, f"against {named}: {evidence}")
    if tuned.own_failures:
        claim = f"{no}: {TUNED} fails on held-out instances where another succeeds"
        return Verdict("undecided", claim, f"against {named}: {evidence}")
    if versus.result == "better":
        return Verdict("helped", f"Tuning helped: {TUNED} is significantly better than {named}", evidence)
    if (versus.advantage or 0) > 0:
        return Verdict("undecided", f"{no} significantly: its lead over {named} could be chance", evidence)
    return Verdict("undecided", f"{no}: {TUNED} is no better than {named} on average", evidence)


def _claim_on_training(tuned: Summary, versus: Versus, named: str) -> Verdict:
    """Word the verdict on training instances, where a win may be overfitting but a loss is real."""
    where = "on training instances, which flatter it"
    if tuned.instances == 1:
        where = "on the training instance, with fresh seeds"
    claim = f"No held-out verdict: {where}, {TUNED} is {RELATIONS[versus.result]} {named}"
    return Verdict("harmed" if versus.result == "worse" else "undecided", claim, evidence_text(versus))


def evidence_text(versus: Versus) -> str:
    """Give the figures that support a claim: any speed-up, the wins, ties and losses, and the p-value."""
    record = f"{versus.wins} wins, {versus.ties} ties, {versus.losses} losses; p = {versus.p_value:.2g}"
    return record if versus.speedup is None else f"{speedup_text(versus)}; {record}"


def _failure_sentences(tuned: Summary, other: Summary | None, named: str) -> list[str]:
    """Say how many runs of the winner and of the baseline failed."""
    failing = [(TUNED, tuned), *([(named, other)] if other else [])]
    counts = [f"{s.failed_runs} of the {s.runs} runs of {name}" for name, s in failing if s.failed_runs]
    if not counts:
        return []
    shared = tuned.failed_runs - tuned.own_failures
    note = f"; in {shared} every configuration failed, which counts against none" if shared else ""
    return [f"{' and '.join(counts)} failed{note}."]


def _loss_sentence(rival: Baseline, summary: Summary) -> str:
    """Say that the winner's mean cost was higher than that of ``rival``, or return ""."""
    versus = _versus(summary)
    if (versus.advantage or 0) >= 0:
        return ""
    outside = "" if rival.in_space else ", which lies outside the space that was searched"
    if versus.result == "worse":
        return f"It lost to {rival.phrase}{outside} (significantly, p = {versus.p_value:.2g})."
    return f"Its mean trails that of {rival.phrase}{outside} (not significantly, p = {versus.p_value:.2g})."


def _mean(summary: Summary) -> float:
    return math.inf if summary.mean_cost is None else summary.mean_cost


def _versus(summary: Summary) -> Versus:
    assert summary.versus is not None
    return summary.versus
