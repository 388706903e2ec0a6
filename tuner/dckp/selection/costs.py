"""The objectives that a selector can minimise, and the costs of runs under them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tuner.core.errors import InputError, suggestion
from tuner.core.progress import notice
from tuner.dckp.results.file import Row, grouped
from tuner.dckp.results.rows import observations_of

NO_PROOF_PENALTY = 0.01
"""In percentage points of gap. It is small, so that a proof hardly ever outweighs a better profit."""
MIN_PROOF_SHARE = 0.001
"""Proofs that take less than this share of the limit count as equally quick."""


@dataclass(frozen=True)
class Cost:
    """An objective of a selector: its name for ``--objective``, its heading in tables, and its formula."""

    name: str
    heading: str
    of: Callable[[float, float | None], float]
    """The cost, from a run's gap and the share of the limit that its proof took (None if unproved)."""


def _gap_then_proof(gap: float, proof: float | None) -> float:
    """Return ``gap + 0.001 * proof``, or ``gap + 0.01`` without a proof."""
    return gap + NO_PROOF_PENALTY * (1 if proof is None else proof / 10)


def _time_to_proof(gap: float, proof: float | None) -> float:
    """Return ``log10(proof)``, or ``1 + gap`` without a proof.

    Without the logarithm, instances that no configuration proves would dominate the mean.
    """
    return 1 + gap if proof is None else math.log10(max(proof, MIN_PROOF_SHARE))


COSTS = (
    Cost("final", "gap %", lambda gap, proof: gap),
    Cost("gap-then-proof", "gap % and proof", _gap_then_proof),
    Cost("time-to-proof", "log10 of time", _time_to_proof),
)


def cost_named(name: str) -> Cost:
    """Return the objective of this name, in any letter case, or raise InputError."""
    known = {cost.name: cost for cost in COSTS}
    if name.strip().lower() not in known:
        raise InputError(f"objective: a selector cannot minimise {name!r}. {suggestion(name, known)}")
    return known[name.strip().lower()]


def cost_table(tables: Sequence[Sequence[Row]], cost: Cost) -> tuple[NDArray[np.float64], list[str]]:
    """Turn the rows that ``run_rows`` returned for each limit into an array of costs.

    Returns:
        The costs, indexed by (limit, instance) pair, configuration and seed, and a group label per pair.
        Siblings share a label, as does one instance under several limits: their results are correlated.
    """
    costs, groups = [], list[str]()
    for rows in tables:
        runs = {(run.key, run.config, run.seed): run for run in observations_of(rows)}
        if failed := [run for run in runs.values() if run.error]:
            notice(f"{len(failed)} runs failed, and count as a gap of 100%. First error: {failed[0].error}")
        for row in rows:
            run = runs[row["instance_id"], row["config"], row["seed"]]
            costs.append(cost.of(run.gap or 0.0, _proof_share(row)))
        groups += {run.key: run.unit for run in runs.values()}.values()
    return np.array(costs).reshape(len(groups), len(grouped(tables[0], "config")), -1), groups


def _proof_share(row: Row) -> float | None:
    """Return the share of its limit that a run needed to prove optimality, or None if it did not."""
    if not row.get("optimal"):
        return None
    moment = row.get("proved_at")  # release 1.0 did not store it
    return 1.0 if moment is None else min(1.0, moment / (row["work_limit"] or row["time_limit"]))
