"""Lists a winner's changes from the default, the most important first."""

from collections.abc import Sequence

import numpy as np

from tuner.analysis.ablation import ablation_of
from tuner.analysis.ablation_gains import compressed
from tuner.analysis.baselines import first_baseline
from tuner.core.target import Params, Value
from tuner.racing.interface import Configuration
from tuner.space import Numeric, Parameter
from tuner.space.changes import Change, changes_between
from tuner.study.store import StoredRun
from tuner.study.study import Study
from tuner.study.views import WinnerChanges

RIDGES = np.logspace(-4, 1, 11)
"""The penalties to choose from, as multiples of the sum of squares of the column that varies most."""


def winner_changes(study: Study, winner: Configuration) -> WinnerChanges:
    """Order the changes by the stored ablation if it is of this winner, and else by ``estimated_gains``."""
    baseline = first_baseline(study)
    changes = changes_between(study.space, baseline.params, winner.params)
    if len(changes) < 2:
        return WinnerChanges(changes, baseline.phrase)
    if ablation := ablation_of(study, winner.number):
        order = {change.name: None for step in ablation.steps for change in step.changes}
        position = {name: k for k, name in enumerate(order)}
        changes.sort(key=lambda change: position.get(change.name, len(position)))
        minimal = ablation.minimal and len(ablation.minimal.changes)
        return WinnerChanges(changes, baseline.phrase, measured=True, minimal=minimal or None)
    with study.store() as store:  # runs first: a running study has stored the configuration of each
        runs, tried = store.runs(), [entry.params for entry in store.configurations()]
    columns = [_progress(study.space[c.name], c, tried) for c in changes]
    gains = dict(
        zip(changes, estimated_gains(np.transpose(columns), runs, study.definition.cutoff), strict=True)
    )
    return WinnerChanges(sorted(changes, key=lambda change: -gains[change]), baseline.phrase)


def estimated_gains(progress: np.ndarray, runs: Sequence[StoredRun], cutoff: float | None) -> np.ndarray:
    """Estimate what each change gains, by a ridge regression with generalised cross-validation.

    ``progress`` has a row for each configuration and a column for each change, with 0 at the default's value
    and 1 at the winner's. Rows are centred on each instance and seed, since the later ones see only good
    configurations. Failed runs are left out, and a capped run counts at its cap.
    """
    latest = {(run.request.pair, run.request.configuration - 1): run.outcome.cost for run in runs}
    costs = {key: cost for key, cost in latest.items() if cost is not None}
    if not costs:
        return np.zeros(progress.shape[1])
    pairs, configurations = np.transpose(list(costs))
    table = np.column_stack([-compressed(list(costs.values()), cutoff), progress[configurations]])
    _, groups, sizes = np.unique(pairs, return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), table.shape[1]))
    np.add.at(sums, groups, table)
    table -= (sums / sizes[:, None])[groups]
    gains, rows = table[:, 0], table[:, 1:]
    products = rows.T @ rows
    spread, axes = np.linalg.eigh(products)

    def fit(penalty: float) -> tuple[float, np.ndarray]:
        estimate = axes @ (axes.T @ (gains @ rows) / (spread + penalty))
        freedom = len(gains) - len(sizes) - (spread / (spread + penalty)).sum()
        return ((gains - rows @ estimate) ** 2).sum() / max(freedom, 1) ** 2, estimate

    return min(map(fit, RIDGES * (products.diagonal().max() or 1)), key=lambda fitted: fitted[0])[1]


def _progress(parameter: Parameter, change: Change, tried: Sequence[Params]) -> list[float]:
    """Return how far each configuration has made the change, from 0 to 1."""
    before: Value | None = change.before
    after = change.after
    if isinstance(parameter, Numeric) and isinstance(before, int | float) and isinstance(after, int | float):
        values = np.array([before, after, *(params.get(change.name, before) for params in tried)], float)
        values = np.log(values) if parameter.log and values.min() > 0 else values
        return np.clip((values[2:] - values[0]) / (values[1] - values[0] or 1), 0, 1).tolist()
    return [float((change.name, after) in params.items()) for params in tried]
