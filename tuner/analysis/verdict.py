"""Turns a comparison into a verdict: did tuning help?"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from tuner.analysis.baselines import DEFAULT, Baseline
from tuner.analysis.comparison import Summary, Versus
from tuner.analysis.inference import fewest_units
from tuner.core.precision import rounded
from tuner.core.target import Params

Finding = Literal["helped", "harmed", "undecided"]

TUNED = "the tuned configuration"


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
) -> Verdict:
    """Judge the tuned configuration, the first of ``summaries``, against the best baseline in its space.

    Tuning helped if the winner is significantly better on held-out instances, is not itself a baseline, and
    has no failed run where another configuration succeeded. Losses to other baselines become caveats.
    """
    tuned, by_name = summaries[0], {summary.name: summary for summary in summaries[1:]}
    rivals = sorted((b for b in baselines if b.name in by_name), key=lambda b: _mean(by_name[b.name]))
    if not rivals:
        claim = "The study had no starting configuration to compare with"
        return Verdict("undecided", claim, caveats=tuple(_failure_sentences(tuned, None, "")))
    strongest = next((rival for rival in rivals if rival.in_space), rivals[0])
    identical = next((rival for rival in rivals if params[rival.name] == params[tuned.name]), None)
    other, named = by_name[strongest.name], strongest.phrase
    versus = _versus(other)
    verdict = _claim(tuned, versus, named, identical) if held_out else _claim_on_training(versus, named)
    claimed = identical if identical and held_out and verdict.finding != "harmed" else strongest
    caveats = [
        f"The winner is {identical.name} itself, a configuration that the study was given to start from."
        if identical and identical.name != DEFAULT and identical.in_space
        else "",
        *_failure_sentences(tuned, other, strongest.phrase),
        *(
            _loss_sentence(rival, by_name[rival.name])
            for rival in rivals
            if rival not in (claimed, identical)
        ),
        sample_size_sentence(tuned, versus, len(by_name)) if identical is None else "",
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
    return f"{needed} instances to confirm such a lead."


def too_few_sentence(instances: int, units: int, tests: int) -> str:
    """Return a sentence if there are too few units for any difference to be significant, or ""."""
    if units >= fewest_units(tests):
        return ""
    count = f"With only {instances} instance{'s' * (instances != 1)},"
    if units < instances:
        count = f"Siblings count as one, so the {instances} instances are only {units}, and"
    unrelated = " unrelated" * (units < instances)
    return (
        f"{count} no difference can be significant: it would take at least "
        f"{fewest_units(tests)}{unrelated} instances."
    )


def speedup_text(versus: Versus) -> str:
    assert versus.speedup is not None
    interval = " to ".join(map(rounded, versus.speedup_interval or ()))
    return f"speed-up {rounded(versus.speedup)}" + (f", 95% interval {interval}" if interval else "")


def _claim(tuned: Summary, versus: Versus, named: str, identical: Baseline | None) -> Verdict:
    """Word the held-out verdict. ``identical`` is the baseline with the winner's parameters, if any."""
    no, evidence = "Tuning did not help", _evidence(versus)
    if versus.result == "worse" and (identical is None or named != identical.phrase):
        return Verdict("harmed", f"{no}: {TUNED} is significantly worse than {named}", evidence)
    if identical is not None:
        return Verdict("undecided", f"{no}: it found nothing better than {identical.phrase}")
    if tuned.own_failures:
        claim = f"{no}: {TUNED} fails on held-out instances where another succeeds"
        return Verdict("undecided", claim, f"against {named}: {evidence}")
    if versus.result == "better":
        return Verdict("helped", f"Tuning helped: {TUNED} is significantly better than {named}", evidence)
    if (versus.advantage or 0) > 0:
        return Verdict("undecided", f"{no} significantly: its lead over {named} could be chance", evidence)
    return Verdict("undecided", f"{no}: {TUNED} is no better than {named} on average", evidence)


def _claim_on_training(versus: Versus, named: str) -> Verdict:
    """Word the verdict on training instances, where a win may be selection bias but a loss is real."""
    relation = {"better": "significantly better than", "worse": "significantly worse than"}
    claim = (
        f"No held-out verdict: on training instances, which flatter it, {TUNED} is "
        f"{relation.get(versus.result, 'not significantly different from')} {named}"
    )
    return Verdict("harmed" if versus.result == "worse" else "undecided", claim, _evidence(versus))


def _evidence(versus: Versus) -> str:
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
    how = "significantly" if versus.result == "worse" else "not significantly"
    outside = "" if rival.in_space else ", which lies outside the space that was searched"
    return f"It lost to {rival.phrase}{outside} ({how}, p = {versus.p_value:.2g})."


def _mean(summary: Summary) -> float:
    return math.inf if summary.mean_cost is None else summary.mean_cost


def _versus(summary: Summary) -> Versus:
    assert summary.versus is not None
    return summary.versus
