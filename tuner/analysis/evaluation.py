"""Runs given configurations of a study on fresh seeds, outside its race."""

import hashlib
import json
import random
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from tuner.core.progress import notice
from tuner.core.target import Job, Limit, Outcome, Params, Payloads
from tuner.execution.failures import warn_of_unlike_machines
from tuner.execution.jobs import run_jobs, run_timeout
from tuner.study.bound import BoundStudy
from tuner.study.changes import some_of
from tuner.study.definition import Member
from tuner.study.fingerprints.record import FingerprintRecord
from tuner.study.observation import Evaluation
from tuner.study.settings import check_count
from tuner.study.store import Store

# The race draws its seeds from below this, so these are fresh.
FIRST_FRESH_SEED = 2**30


def evaluate(
    study: BoundStudy,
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
    goal = study.objective.goal
    planned = [
        (
            name,
            member,
            Job(number, params, member.key, fresh_seed(member.key, repeat), limit, pair, goal=goal(member)),
        )
        for index, member in enumerate(members)
        for repeat, pair in enumerate(range(index * seeds + 1, (index + 1) * seeds + 1))
        for number, (name, params) in enumerate(configs.items(), 1)
    ]
    of_target = _edition_of_target(study, store)
    editions = {m.key: _edition(store, m.key, payloads[m.key]) + of_target for m in members}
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
            study.kind.target(),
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
        study.kind.note_run(study.directory, member, outcome)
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


def _edition_of_target(study: BoundStudy, store: Store) -> str:
    record = FingerprintRecord(store, study.directory, study.kind.fingerprint())
    if edits := record.edits():
        notice(
            f"Warning: the target has changed since it was tuned, in {some_of(edits)}. "
            "Only runs of it as it is now are used."
        )
    return record.edition()


def _edition(store: Store, key: str, payload: object) -> str:
    """Tells a reordered instance, which has the same key but gives other runs, from the stored one."""
    if not isinstance(payload, bytes) or payload == store.instance(key):
        return ""
    return hashlib.sha256(payload).hexdigest()


def _key(job: Job, edition: str) -> str:
    terms = asdict(job.limit) | {"goal": job.goal}
    # Terms that release 1.0 lacked count only where they are set, so that its stored runs are still found.
    terms = {name: term for name, term in terms.items() if term is not None or name in ("seconds", "work")}
    what = json.dumps([job.params, job.instance + edition, job.seed, terms], sort_keys=True)
    return hashlib.sha256(what.encode()).hexdigest()[:32]
