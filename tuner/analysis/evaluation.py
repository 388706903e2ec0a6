"""Runs given configurations of a study on seeds that tuning never uses, and stores the results."""

import hashlib
import json
import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from tuner.analysis.comparison import charge_failures
from tuner.core.progress import notice
from tuner.core.target import Job, Limit, Outcome, Params, Payloads
from tuner.execution.failures import warn_of_unlike_machines
from tuner.execution.jobs import run_jobs, run_timeout
from tuner.execution.pool import Pool
from tuner.study.changes import some_of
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
    limit: Limit,
    jobs: int | None,
    scheduler: str | None,
    pool: Pool | None = None,
) -> dict[str, dict[tuple[str, int], Outcome]]:
    """Run every configuration on the same (instance, seed) pairs, in a balanced order.

    Returns the unscored outcomes by the instance's key, and then by the configuration's name and the seed.
    ``store`` comes from ``study.writing()``. Each run is saved there as it ends, and a saved run is reused.
    Without ``jobs``, an active ``joblib.parallel_config`` decides, or else the study's own number of jobs.
    An open ``pool`` makes the runs in place of all these.
    """
    goal, target_version = study.objective.goal, _target_version(study, store)
    planned = []
    for index, member in enumerate(members):
        version = _instance_version(store, member.key, payloads[member.key]) + target_version
        chosen = {
            name: config(payloads[member.key]) if callable(config) else config
            for name, config in configs.items()
        }
        for repeat in range(seeds):
            seed, pair = fresh_seed(member.key, repeat), index * seeds + repeat + 1
            for number, (name, params) in enumerate(chosen.items(), 1):
                job = Job(number, params, member.key, seed, limit, pair, goal=goal(member))
                planned.append((name, member, job, _storage_key(job, version)))
    keys = {(job.configuration, job.pair): key for _, _, job, key in planned}
    stored = {key: store.evaluation(key) for key in keys.values()}
    succeeded = any(outcome and outcome.cost is not None for outcome in stored.values())
    # If every stored run failed, the set-up was probably broken and may have been repaired, so run again.
    outcomes = {key: outcome for key, outcome in stored.items() if outcome and succeeded}
    todo = {key: job for _, _, job, key in planned if key not in outcomes}

    def keep(job: Job, outcome: Outcome) -> None:
        key = keys[job.configuration, job.pair]
        store.put_evaluation(key, outcome)
        outcomes[key] = outcome

    if todo:
        already = f"; {len(outcomes)} more are already stored" if outcomes else ""
        notice(f"{len(todo)} runs to make on {len(members)} instances{already}.")
        timeout = study.definition.timeout
        if timeout is not None and limit != study.definition.limit:
            timeout = max(timeout, run_timeout(limit) or 0)
        run_jobs(
            study.kind.target(),
            in_balanced_order(todo.values()),
            payloads,
            keep,
            jobs=jobs,
            default_jobs=study.definition.jobs,
            scheduler=scheduler,
            timeout=timeout,
            succeeded_before=succeeded,
            pool=pool,
        )
    warn_of_unlike_machines((outcome.machine for outcome in outcomes.values()), limit)
    by_instance: dict[str, dict[tuple[str, int], Outcome]] = {member.key: {} for member in members}
    for name, member, job, key in planned:
        study.objective.keep_record(study.directory, member, outcomes[key])
        by_instance[member.key][name, job.seed] = outcomes[key]
    return by_instance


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
