"""Holds the result of ``compare``, and words its verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tuner.analysis.comparison import Summary, siblings_sentence
from tuner.analysis.results import ComparedRuns
from tuner.analysis.verdict import RELATIONS, evidence_text, too_few_sentence
from tuner.core.target import Params
from tuner.study.objective import Objective
from tuner.study.observation import Observation


@dataclass(frozen=True)
class Comparison(ComparedRuns):
    """The result of ``tuner.compare``: the first configuration against each of the others.

    Example:
        >>> result = tuner.compare("a", "b")
        >>> result.configs[1].versus.result  # how a fared against b
        'better'
    """

    configs: list[Summary]
    """One summary per configuration, in the order in which they were given."""
    verdict: str
    reference: str
    """The name of the value that gaps are measured against."""
    objective: str
    seeds: int
    time_limit: float | None
    work_limit: int | None
    params: dict[str, Params]
    observations: list[Observation] = field(repr=False)
    goal: str
    """What a run had to reach, under an objective that sets a goal."""
    scoring: Objective = field(repr=False)
    """The object behind ``objective``, which names and explains the costs."""


def head_to_head_verdict(summaries: Sequence[Summary], params: Mapping[str, Params]) -> str:
    """Say how the first configuration fared against each of the others, and what weakens that."""
    first, *others = summaries
    sentences = []
    for other in others:
        assert other.versus is not None
        relation = f"{RELATIONS[other.versus.result]} {other.name} ({evidence_text(other.versus)})"
        if params[other.name] == params[first.name]:
            relation = f"the same configuration as {other.name}"
        sentences.append(f"{first.name} is {relation}.")
    means = {summary.name: summary.mean_cost for summary in summaries if summary.mean_cost is not None}
    if len(others) > 1 and (best := min(means, key=means.__getitem__)) != first.name:
        sentences.append(f"{best} has the lowest mean: name it first to test it against the others.")
    sentences += [
        f"{s.failed_runs} of the {s.runs} runs of {s.name} failed." for s in summaries if s.failed_runs
    ]
    sentences.append(too_few_sentence(first.instances, first.units, len(others)))
    sentences.append(siblings_sentence(first) if first.units > first.instances else "")
    return " ".join(filter(None, sentences))
