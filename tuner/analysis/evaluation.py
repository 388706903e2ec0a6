"""Runs given configurations of a study on seeds that tuning never uses, and stores the results."""

import hashlib
import json
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from tuner.analysis.comparison import charge_failures
from tuner.core.progress import notice
from tuner.core.target import Job, Limit, Outcome, Params, Payloads
from tuner.execution.failures import warn_of_unlike_machines
from tuner.execution.interrupts import stop_on_signals
from tuner.execution.jobs import open_workers, run_jobs, run_timeout
from tuner.execution.pool import Pool
from tuner.study.changes import some_of
from tuner.study.contradictions import ComparisonCheck
from tuner.study.definition import Member
from tuner.study.fingerprints.record import FingerprintRecord
from tuner.study.observation import Observation
from tuner.study.settings import check_count
from tuner.study.store import Store
from tuner.study.study import Study

# Tuning uses only seeds below this number.
FIRST_FRESH_SEED = 2**30

Configs = Mapping[str, Params | Callable[[Any], Params]]
"""By name: a configuration's parameters, or a selector's function from an instance's payload to them."""


@dataclass(frozen=True)
class PlannedRun:
    """A run of a configuration on an instance, with the instance's ``repeat``-th fresh seed."""

    number: int
    """Tells the configurations on one instance and seed apart. It counts from 1."""
    params: Params
    member: Member
    repeat: int

    @property
    def seed(self) -> int:
        return fresh_seed(self.member.key, self.repeat)


def observe(
    study: Study,
    store: Store,
    configs: Configs,
    members: Sequence[Member],
    payloads: Payloads,
    *,
    limit: Limit,
    **options: Any,
) -> list[Observation]:
    """Make the runs as ``evaluate`` does, and score them by the study's objective and failure cost."""
    outcomes, objective = (
        evaluate(study, store, configs, members, payloads, limit=limit, **options),
        study.objective.under(limit),
    )
    observations = [
        run for member in members for run in objective.observe(member, outcomes[member.key], limit)
    ]
    failure_cost = study.definition.failure_cost
    return observations if failure_cost is None else charge_failures(observations, failure_cost)


def evaluate(
    study: Study,
    store: Store,
    configs: Configs,
    members: Sequence[Member],
    payloads: Payloads,
    *,
    seeds: int,
    **options: Any,
) -> dict[str, dict[tuple[str, int], Outcome]]:
    """Run every configuration on the same (instance, seed) pairs, with the ``options`` of an ``Evaluator``.

    Returns the unscored outcomes by the instance's key, and then by the configuration's name and the seed.
    """
    names, planned = list(configs), []
    for member in members:
        chosen = [config(payloads[member.key]) if callable(config) else config for config in configs.values()]
        for repeat in range(seeds):
            planned += [PlannedRun(number, params, member, repeat) for number, params in enumerate(chosen, 1)]
    by_instance: dict[str, dict[tuple[str, int], Outcome]] = {member.key: {} for member in members}
    with closing(Evaluator(study, store, payloads, **options)) as evaluator:
        for run, outcome in zip(planned, evaluator.outcomes(planned), strict=True):
            by_instance[run.member.key][names[run.number - 1], run.seed] = outcome
    return by_instance


@dataclass
class Evaluator:
    """Makes batches of runs under one limit. Its workers last from the first new run until it is closed.

    ``store`` comes from ``study.writing()``. Each run is saved there as it ends, and a saved run is reused.
    Without ``jobs``, an active ``joblib.parallel_config`` decides, or else the study's own number of jobs.
    An open ``pool`` makes the runs in place of all these. A configuration's tuned limit replaces ``limit``.
    """

    study: Study
    store: Store
    payloads: Payloads
    limit: Limit
    jobs: int | None
    scheduler: str | None
    pool: Pool | None = None

    def __post_init__(self) -> None:
        self._succeeded = False
        self._workers = ExitStack()
        self._answers = ComparisonCheck(self.study.definition)

    @cached_property
    def _target_version(self) -> str:
        return _target_version(self.study, self.store)

    def close(self) -> None:
        self._workers.close()

    def outcomes(self, planned: Sequence[PlannedRun]) -> list[Outcome]:
        """Make the runs in a balanced order, and return their unscored outcomes in the order given."""
        keyed = self._jobs_with_keys(planned)
        stored = {key: outcome for key, _ in keyed if (outcome := self.store.evaluation(key))}
        self._succeeded |= any(outcome.cost is not None for outcome in stored.values())
        # If every stored run failed, the set-up was probably broken and may have been repaired, so run again.
        outcomes = stored if self._succeeded else {}
        if todo := {key: job for key, job in keyed if key not in outcomes}:
            already = f"; {len(outcomes)} more are already stored" if outcomes else ""
            notice(
                f"{len(todo)} runs to make on {len({run.member.key for run in planned})} instances{already}."
            )
            outcomes |= self._make(todo)
        warn_of_unlike_machines((outcome.machine for outcome in outcomes.values()), self.limit)
        for run, (key, _) in zip(planned, keyed, strict=True):
            self.study.objective.keep_record(self.study.directory, run.member, outcomes[key])
        made = zip(planned, keyed, strict=True)
        return self._answers.checked((run.member, run.params, outcomes[key]) for run, (key, _) in made)

    def _jobs_with_keys(self, planned: Sequence[PlannedRun]) -> list[tuple[str, Job]]:
        instances = {run.member.key for run in planned}
        versions = {key: _instance_version(self.store, key, self.payloads[key]) for key in instances}
        pairs: dict[tuple[str, int], int] = {}
        keyed = []
        for run in planned:
            instance, goal = run.member.key, self.study.objective.goal(run.member)
            pair = pairs.setdefault((instance, run.repeat), len(pairs) + 1)
            limit = self.limit.tuned(self.study.definition.time_parameter, run.params)
            job = Job(run.number, run.params, instance, run.seed, limit, pair, goal=goal)
            keyed.append((_storage_key(job, versions[instance] + self._target_version), job))
        return keyed

    def _make(self, todo: Mapping[str, Job]) -> dict[str, Outcome]:
        keys, outcomes = {(job.configuration, job.pair): key for key, job in todo.items()}, {}

        def keep(job: Job, outcome: Outcome) -> None:
            key = keys[job.configuration, job.pair]
            self.store.put_evaluation(key, outcome)
            outcomes[key] = outcome

        definition, target = self.study.definition, self.study.kind.target()
        timeout = definition.timeout
        if timeout is not None and self.limit != definition.limit:
            timeout = max(timeout, run_timeout(self.limit) or 0)
        if self.pool is None:
            self._workers.enter_context(stop_on_signals())
            self.pool = self._workers.enter_context(
                open_workers(target, self.payloads, self.jobs, definition.jobs, self.scheduler, timeout)
            )
        run_jobs(
            target,
            in_balanced_order(todo.values()),
            self.payloads,
            keep,
            jobs=self.jobs,
            scheduler=self.scheduler,
            timeout=timeout,
            succeeded_before=self._succeeded,
            pool=self.pool,
        )
        self._succeeded = True
        return outcomes


def in_balanced_order(jobs: Iterable[Job]) -> list[Job]:
    """Order the jobs so that no configuration is always the first on an instance, and pays for a cold cache.

    The jobs of an (instance, seed) pair stay together, and are rotated as in a Latin square. Each rotation
    starts an equal share of the instances, drawn at random, and advances by one from seed to seed.
    """
    by_instance: dict[str, dict[int, list[Job]]] = {}
    for job in jobs:
        by_instance.setdefault(job.instance, {}).setdefault(job.pair, []).append(job)
    offsets, ordered = list(range(len(by_instance))), []
    random.Random(0).shuffle(offsets)
    for offset, pairs in zip(offsets, by_instance.values(), strict=True):
        for turn, group in enumerate(pairs.values(), offset):
            first = turn % len(group)
            ordered += group[first:] + group[:first]
    return ordered


def draw_sample(members: Sequence[Member], size: int | None) -> list[Member]:
    """Return a fixed random sample of ``size`` instances, or all for None. Larger samples contain smaller."""
    if size is None:
        return list(members)
    check_count("sample", size)
    shuffled = sorted(member.key for member in members)
    random.Random(0).shuffle(shuffled)
    drawn = set(shuffled[:size])
    return [member for member in members if member.key in drawn]


def fresh_seed(instance: str, repeat: int) -> int:
    """Return the seed of an instance's ``repeat``-th run, from a range that tuning never uses."""
    digest = hashlib.sha256(f"{instance} {repeat}".encode()).digest()
    return FIRST_FRESH_SEED + int.from_bytes(digest[:8]) % (FIRST_FRESH_SEED - 1)


def _target_version(study: Study, store: Store) -> str:
    """Identify the target's current code, and warn if it was edited after tuning."""
    record = FingerprintRecord(store, study.directory, study.kind.fingerprint())
    if edits := record.edits():
        notice(
            f"Warning: the target has changed since it was tuned, in {some_of(edits)}. "
            "Runs stored for its earlier version will not be reused."
        )
    return record.edition()


def _instance_version(store: Store, key: str, payload: object) -> str:
    """Return a digest if the instance is a reordered copy of the stored one, and else "".

    A reordered instance has the same key but gives different runs, so its runs are stored apart.
    """
    if not isinstance(payload, bytes) or payload == store.instance(key):
        return ""
    return hashlib.sha256(payload).hexdigest()


def _storage_key(job: Job, version: str) -> str:
    """Return a digest of all that determines the result of ``job``."""
    terms = asdict(job.limit) | {"goal": job.goal}
    # Leave out unset fields that release 1.0 lacked, so that the keys of its stored runs still match.
    terms = {name: term for name, term in terms.items() if term is not None or name in ("seconds", "work")}
    what = json.dumps([job.params, job.instance + version, job.seed, terms], sort_keys=True)
    return hashlib.sha256(what.encode()).hexdigest()[:32]
