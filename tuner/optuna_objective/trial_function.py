"""The function that ``study.optimize`` calls: it runs a trial's configuration on the training instances."""

import math
import random
import threading
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

import optuna
from optuna.pruners import WilcoxonPruner
from optuna.study import StudyDirection

from tuner.core.errors import InputError
from tuner.core.means import shifted_geometric_mean
from tuner.core.progress import notice
from tuner.core.target import Job, Outcome, Params
from tuner.execution.failures import failure_text
from tuner.optuna_objective.link import link
from tuner.optuna_objective.runner import Runner
from tuner.optuna_objective.suggesting import suggest_configuration
from tuner.racing.pairs import SEED_LIMIT
from tuner.space import Space
from tuner.study.study import Study

SLOW_TEST_PAIRS = range(9, 14)
"""With so many pairs and a tie, SciPy's Wilcoxon test tries all permutations, which takes up to a second."""
SLOW_TEST_SECONDS = 1.0

_PREPARING = threading.Lock()


class TrialFunction:
    """What ``tuner.objective`` returns. Pass it to ``study.optimize``, or call it with a trial of ``ask``.

    Args:
        study: The objective's folder.
        of_gap_and_time: Prepares the folder to use instead if the Optuna study has two directions.
    """

    def __init__(self, study: Study, of_gap_and_time: Callable[[], Study] | None = None) -> None:
        self._study, self._runner, self._of_gap_and_time = study, Runner(study), of_gap_and_time
        self._for_two_directions: TrialFunction | None = None

    @property
    def space(self) -> Space:
        """The parameters that it suggests."""
        return self._study.space

    @property
    def direction(self) -> str:
        """The direction of its first value, for ``optuna.create_study``: "minimize" or "maximize"."""
        return "maximize" if self._study.kind.maximizes else "minimize"

    def __repr__(self) -> str:
        definition = self._study.definition
        return (
            f"<tuner.objective of {definition.name}: {len(definition.train)} training and "
            f"{len(definition.held_out)} held-out instances>"
        )

    def __call__(self, trial: Any) -> float | tuple[float, float]:
        """Return the mean cost of a trial's configuration and, if the study has two directions, its time.

        A run that fails and has no cost to be charged makes that NaN, which Optuna takes as a failed trial.

        Raises:
            optuna.TrialPruned: If the configuration is forbidden, or the study's pruner says so.
            InputError: If the study's directions or its earlier trials do not fit this objective.
            TunerError: If the runs keep failing.
        """
        optuna_study = getattr(trial, "study", None)  # a fixed or finished trial has none
        has_two = self._count_directions(optuna_study) == 2
        if has_two and self._of_gap_and_time:
            with _PREPARING:
                self._for_two_directions = self._for_two_directions or TrialFunction(self._of_gap_and_time())
            return self._for_two_directions(trial)
        if optuna_study is not None:
            link(optuna_study, self._study)
        params = suggest_configuration(trial, self.space)
        if params != trial.params:  # Optuna does not know a very fine step, or the user suggests more
            trial.set_user_attr("params", params)
        costs, seconds = self._run_instances(trial, params, reports=optuna_study is not None and not has_two)
        definition = self._study.definition
        if definition.mean == "geometric" and definition.cutoff:
            value = shifted_geometric_mean(costs, definition.cutoff)
        else:
            value = self._signed(fmean(costs))
        time = params[definition.time_parameter] if definition.time_parameter else fmean(seconds)
        return (value, float(time)) if has_two else value

    def _run_instances(self, trial: Any, params: Params, reports: bool) -> tuple[list[float], list[float]]:
        """Return the cost and the seconds of each run. A cost is reported at its instance's index."""
        order = list(range(len(self._study.definition.train)))
        is_paired = reports and isinstance(trial.study.pruner, WilcoxonPruner)
        if is_paired:  # its test needs a random sample; the other pruners need rising steps
            random.Random(f"order {self._study.definition.seed} {trial.number}").shuffle(order)
        costs: list[float] = []
        seconds: list[float] = []
        failed = 0
        try:
            for index in order:
                outcome = self._run(trial.number + 1, params, index)
                seconds.append(outcome.seconds)
                failed += outcome.cost is None
                costs.append(self._charge_failure(trial, outcome) if outcome.cost is None else outcome.cost)
                if math.isnan(costs[-1]):
                    break
                if reports:
                    trial.report(self._signed(costs[-1]), index)
                    is_worth_asking = len(costs) < len(order) and not (is_paired and _is_test_slower(seconds))
                    if is_worth_asking and trial.should_prune():
                        raise optuna.TrialPruned(f"It ran {len(costs)} of {len(order)} instances.")
        finally:
            trial.set_user_attr("runs", len(costs))
            if failed:
                trial.set_user_attr("failed", failed)
        return costs, seconds

    def _run(self, number: int, params: Params, index: int) -> Outcome:
        """Run on one instance, with the seed that all trials have there, and score the outcome."""
        definition, objective = self._study.definition, self._study.objective
        member, limit = definition.train[index], definition.limit_of(params)
        seed = random.Random(f"seed {definition.seed} {index}").randrange(1, SEED_LIMIT)
        job = Job(number, params, member.key, seed, limit, index + 1, goal=objective.goal(member))
        outcome = objective.score(self._runner.run(job), member, limit)
        objective.keep_record(self._study.directory, member, outcome)
        return outcome

    def _charge_failure(self, trial: Any, outcome: Outcome) -> float:
        """Note why a run failed, and return what it costs: NaN if the trial is to fail."""
        if "error" not in trial.user_attrs:
            trial.set_user_attr("error", failure_text(outcome))
            notice(f"Warning: a run of trial {trial.number} failed: {outcome.error}")
        definition = self._study.definition
        charges = definition.failure_cost, self._study.objective.worst_cost(definition.limit)
        return next((cost for cost in charges if cost is not None and not outcome.rejected), math.nan)

    def _signed(self, cost: float) -> float:
        return 0.0 - cost if self._study.kind.maximizes else cost

    def _count_directions(self, optuna_study: optuna.Study | None) -> int:
        if optuna_study is None:
            return 1
        first, *others = optuna_study.directions
        if first.name.lower() != self.direction or others not in ([], [StudyDirection.MINIMIZE]):
            raise InputError(
                f"The Optuna study {optuna_study.study_name!r} has the wrong directions for this objective. "
                f"Create it with direction={self.direction!r} or, to trade that against time, with "
                f"directions={[self.direction, 'minimize']}."
            )
        return 1 + len(others)


def _is_test_slower(seconds: Sequence[float]) -> bool:
    """Tell whether asking the Wilcoxon pruner now could take longer than the runs that it would save."""
    return len(seconds) in SLOW_TEST_PAIRS and fmean(seconds) < SLOW_TEST_SECONDS
