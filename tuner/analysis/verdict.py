"""Says plainly whether tuning helped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from tuner.analysis.comparison import Summary
from tuner.core.target import Params


@dataclass(frozen=True)
class Verdict:
    finding: Literal["helped", "harmed", "undecided"]
    claim: str
    evidence: str = ""

    def __str__(self) -> str:
        return f"{self.claim} ({self.evidence})." if self.evidence else f"{self.claim}."


def judge(summaries: Sequence[Summary], params: Mapping[str, Params], baselines: Sequence[str]) -> Verdict:
    """The first of ``summaries``, which is the tuned configuration, against the first of ``baselines``."""
    by_name = {summary.name: summary for summary in summaries[1:]}
    baseline = next((name for name in baselines if name in by_name), None)
    if baseline is None:
        return Verdict("undecided", "The study had no starting configuration to compare with")
    named = "the default" if baseline == "default" else baseline
    if params[baseline] == params[summaries[0].name]:
        return Verdict("undecided", f"Tuning did not help: it found nothing better than {named}")
    versus = by_name[baseline].versus
    assert versus is not None
    record = f"{versus.wins} wins, {versus.ties} ties, {versus.losses} losses; p = {versus.p_value:.2g}"
    tuned, advantage = "the tuned configuration", versus.advantage or 0
    if versus.result == "better" and advantage >= 0:
        return Verdict("helped", f"Tuning helped: {tuned} is significantly better than {named}", record)
    if versus.result == "worse":
        return Verdict("harmed", f"Tuning did not help: {tuned} is significantly worse than {named}", record)
    if advantage > 0:
        claim = f"Tuning did not help significantly: its lead over {named} could be chance"
    else:
        claim = f"Tuning did not help: {tuned} is no better than {named} on average"
    return Verdict("undecided", claim, record)
