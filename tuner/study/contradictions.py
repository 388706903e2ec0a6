"""Finds runs whose answers contradict each other on one instance, and decides which of them fail."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from tuner.core.answer import Answer
from tuner.core.progress import notice
from tuner.core.target import Outcome, Params
from tuner.study.definition import Definition, Member

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class _Claim:
    outcome: Outcome
    answer: Answer
    configuration: str
    by_default: bool


class AnswerCheck(Generic[Key]):
    """Compares each run's answer with the earlier ones on its instance. ``Key`` identifies a run.

    Of two runs that contradict each other, the default's is believed, since that is the answer that the user
    gets without tuning. Between other runs, a solution is believed rather than a proof that it cannot exist.
    """

    def __init__(self) -> None:
        self._believed: defaultdict[str, dict[Key, _Claim]] = defaultdict(dict)

    def add(
        self, run: Key, instance: str, outcome: Outcome, configuration: str, *, by_default: bool
    ) -> dict[Key, Outcome]:
        """Check a run, and return the failed outcomes that replace its own or those of earlier runs.

        ``configuration`` names the run's configuration in messages. A failed outcome rules its configuration
        out, unless that is the default.
        """
        answer = Answer.of(outcome)
        if answer is None:
            return {}
        new, believed = _Claim(outcome, answer, configuration, by_default), self._believed[instance]
        opposed = {
            key: old
            for key, old in believed.items()
            if old.answer.refutes(answer) or answer.refutes(old.answer)
        }
        for old in opposed.values():
            if (old.by_default, old.answer.refutes(answer)) > (by_default, False):
                return {run: _failed(new, old)}
        believed[run] = new
        return {key: _failed(believed.pop(key), new) for key in opposed}


def _failed(wrong: _Claim, right: _Claim) -> Outcome:
    error = (
        f"contradicting answers: this run reported {wrong.answer}, "
        f"but a run of {right.configuration} reported {right.answer}"
    )
    return replace(wrong.outcome, cost=None, error=error, rejected=not wrong.by_default, status="", time=None)


class ComparisonCheck:
    """Checks the answers of a validation or an ablation, whose runs may come in several batches."""

    def __init__(self, definition: Definition) -> None:
        self._definition, self._check = definition, AnswerCheck[int]()
        self._outcomes: list[Outcome] = []

    def checked(self, runs: Iterable[tuple[Member, Params, Outcome]]) -> list[Outcome]:
        """Return the outcomes of a batch, with a failure and a warning for each wrong answer."""
        first = len(self._outcomes)
        for position, (member, params, outcome) in enumerate(runs, first):
            self._outcomes.append(outcome)
            if Answer.of(outcome):
                name = self._definition.start_name(params) or "another configuration"
                by_default = params == self._definition.starts[0].params
                failed = self._check.add(position, member.key, outcome, name, by_default=by_default)
                for wrong, failure in failed.items():
                    self._outcomes[wrong] = failure
                    notice(f"Warning: a run on {member.name} failed, with {failure.error}.")
        return self._outcomes[first:]
