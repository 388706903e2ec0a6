"""Makes a fixed list of runs, outside any race."""

import hashlib
import json
import random
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict

from tuner.execution.interrupts import stop_on_signals
from tuner.execution.pool import open_pool
from tuner.failures import FailureWatch, warn_of_unlike_machines
from tuner.progress import clock, notice, show_progress
from tuner.settings import check_count
from tuner.study.definition import Member
from tuner.study.directory import Study
from tuner.study.new_records import keep_new_record
from tuner.study.planning import run_timeout
from tuner.study.problem import Evaluation, Payloads
from tuner.study.store import Store
from tuner.target import Job, Limit, Outcome, Params, Target

# The race draws its seeds from below this, so these are fresh.
FIRST_FRESH_SEED = 2**30


def run_jobs(
    target: Target,
    todo: Sequence[Job],
    payloads: Payloads,
    keep: Callable[[Job, Outcome], None],
    *,
    jobs: int,
    scheduler: str | None,
    timeout: float | None,
    succeeded_before: bool,
) -> None:
    """Hand each outcome to ``keep`` as it arrives."""
    watch, started, submitted, done = FailureWatch(succeeded_before), time.monotonic(), 0, 0
    with (
        stop_on_signals(),
        open_pool(target, payloads.__getitem__, jobs=jobs, scheduler=scheduler, run_timeout=timeout) as pool,
        show_progress() as update,
    ):
        while done < len(todo):
            while submitted < len(todo) and submitted - done < pool.slots:
                pool.submit(todo[submitted])
                submitted += 1
            if (finished := pool.next_finished(1.0)) is None:
                continue
            keep(*finished)
            watch.see(finished[1])
            done += 1
            if done == 1:  # the start of the workers says nothing about the pace
                started = time.monotonic() - finished[1].seconds
            left = (time.monotonic() - started) / done * (len(todo) - done)
            update(done / len(todo), f"{done}/{len(todo)} runs, {clock(left)} left")
    watch.require_a_success()


def evaluate(
    study: Study,
    store: Store,
    configs: Mapping[str, Params],
    members: Sequence[Member],
    payloads: Payloads,
    *,
    seeds: int,
    limit: Limit,
    jobs: int,
    scheduler: str | None,
) -> list[list[Evaluation]]:
    """Every configuration on the same fresh (instance, seed) pairs; one list of runs per instance.

    Runs are kept in ``store``, which comes from ``study.writing()``, and none is made twice.
    """
    planned = [
        (name, member, Job(number, params, member.key, fresh_seed(member.key, repeat), limit, pair))
        for index, member in enumerate(members)
        for repeat, pair in enumerate(range(index * seeds + 1, (index + 1) * seeds + 1))
        for number, (name, params) in enumerate(configs.items(), 1)
    ]
    editions = {member.key: _edition(store, member.key, payloads[member.key]) for member in members}
    keys = {(job.configuration, job.pair): _key(job, editions[job.instance]) for _, _, job in planned}

    def key_of(job: Job) -> str:
        return keys[job.configuration, job.pair]

    stored = {key: store.evaluation(key) for key in keys.values()}
    succeeded = any(outcome and outcome.cost is not None for outcome in stored.values())
    # If nothing succeeded, the fault was the set-up's, and it may have been repaired since.
    outcomes = {key: outcome for key, outcome in stored.items() if outcome and succeeded}
    todo = {key: job for _, _, job in planned if (key := key_of(job)) not in outcomes}

    def keep(job: Job, outcome: Outcome) -> None:
        store.put_evaluation(key_of(job), outcome)
        outcomes[key_of(job)] = outcome

    if todo:
        already = f"; {len(outcomes)} more are already stored" if outcomes else ""
        notice(f"{len(todo)} runs to make on {len(members)} instances{already}.")
        timeout = study.definition.timeout
        if timeout is not None and limit != study.definition.limit:
            timeout = max(timeout, run_timeout(limit) or 0)
        run_jobs(
            study.problem.target(),
            list(todo.values()),
            payloads,
            keep,
            jobs=jobs,
            scheduler=scheduler,
            timeout=timeout,
            succeeded_before=succeeded,
        )
    warn_of_unlike_machines((outcome.machine for outcome in outcomes.values()), limit)
    by_instance: dict[str, list[Evaluation]] = {}
    for name, member, job in planned:
        outcome = outcomes[key_of(job)]
        keep_new_record(study.directory, member, outcome)
        by_instance.setdefault(member.key, []).append(Evaluation(name, member, job.seed, outcome))
    return list(by_instance.values())


def draw_sample(members: Sequence[Member], size: int | None) -> list[Member]:
    """The same members for the same size, and a larger sample holds every smaller one."""
    if size is None:
        return list(members)
    check_count("sample", size)
    shuffled = sorted(member.key for member in members)
    random.Random(0).shuffle(shuffled)
    drawn = set(shuffled[:size])
    return [member for member in members if member.key in drawn]


def fresh_seed(instance: str, repeat: int) -> int:
    digest = hashlib.sha256(f"{instance} {repeat}".encode()).digest()
    return FIRST_FRESH_SEED + int.from_bytes(digest[:8]) % (FIRST_FRESH_SEED - 1)


def _edition(store: Store, key: str, payload: object) -> str:
    """Tells a reordered instance, which has the same key but gives other runs, from the stored one."""
    if not isinstance(payload, bytes) or payload == store.instance(key):
        return ""
    return hashlib.sha256(payload).hexdigest()


def _key(job: Job, edition: str) -> str:
    what = json.dumps([job.params, job.instance + edition, job.seed, asdict(job.limit)], sort_keys=True)
    return hashlib.sha256(what.encode()).hexdigest()[:32]
