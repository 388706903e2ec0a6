"""The runs that ``run`` is to make, and which of them its results file already holds."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from heuristics.pipeline import DEFAULT_TIME_LIMIT
from instances.packing import unpack
from instances.siblings import item_set
from tuner.core.errors import InputError
from tuner.core.progress import notice
from tuner.core.target import Job, Limit
from tuner.dckp.configs import Config
from tuner.dckp.members import Loaded
from tuner.dckp.results.file import ResultsFile, Row, one_line
from tuner.dckp.results.identity import configuration_text
from tuner.dckp.results.rows import with_reference


@dataclass(frozen=True)
class PlannedRun:
    job: Job
    row: Row
    """What is known before the run."""
    entry: Loaded

    def with_reference(self, row: Row) -> Row:
        return with_reference(row, self.entry.member.best_known, self.entry.tsbma, self.entry.member.units)


def plan_runs(
    configs: Sequence[Config], entries: Sequence[Loaded], seeds: range, limit: Limit
) -> dict[tuple[Any, ...], PlannedRun]:
    for config in configs:
        if seen := sum(entry.member.key in config.trained_on for entry in entries):
            notice(f"Note: {config.name} was tuned on {seen} of these {len(entries)} instances.")
    limits = [limit if limit != Limit() else Limit(c.time_limit or DEFAULT_TIME_LIMIT) for c in configs]
    if len(set(limits)) > 1:
        each = ", ".join(f"{c.name} {own.seconds:.3g} s" for c, own in zip(configs, limits, strict=True))
        notice(f"Note: the time limits differ ({each}). For equal ones, pass --time-limit.")
    namesakes = Counter((entry.member.family, entry.member.name) for entry in entries)
    planned = {}
    for index, entry in enumerate(entries):
        member, instance = entry.member, unpack(entry.payload)
        about: Row = {
            "instance": one_line(member.name if namesakes[member.family, member.name] == 1 else entry.source),
            "family": member.family,
            "size": member.size,
            "density": member.density,
            "item_set": item_set(member.name, member.family, instance.profits, instance.weights),
            # Not the fingerprint, which would let one order of the items stand for another.
            "instance_id": _digest(
                instance.profits, instance.weights, instance.conflicts, member.key.encode()
            ),
        }
        for number, (config, own) in enumerate(zip(configs, limits, strict=True), 1):
            chosen, params, _ = config.choose(instance, own)
            setup: Row = {
                "config": config.name,
                "chosen": None if chosen == config.name else chosen,
                "config_id": _digest(configuration_text(params).encode()),
                "time_limit": own.seconds,
                "work_limit": own.work,
            }
            for pair, seed in enumerate(seeds, index * len(seeds) + 1):
                row = about | setup | {"seed": seed}
                planned[row_identity(row)] = PlannedRun(
                    Job(number, params, about["instance_id"], seed, own, pair), row, entry
                )
    return planned


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return "x" + digest.hexdigest()[:16]  # the letter keeps a spreadsheet from reading a number


def row_identity(row: Row) -> tuple[Any, ...]:
    return row["config"], row["family"], row["instance"], row["seed"]


def stored_rows(
    file: ResultsFile, planned: Mapping[tuple[Any, ...], PlannedRun], out: object
) -> dict[Any, Row]:
    """The rows that are already made. If all of them failed, the set-up was at fault and none is kept."""
    rows = {row_identity(row): row for row in file.rows}
    if all(row["status"] == "failed" for row in rows.values()):
        rows = {}
    setups = {(p.row["config"], p.row["family"], p.row["instance"]): p.row for p in planned.values()}
    limits = {plan.row["config"]: plan.job.limit for plan in planned.values()}
    for key, row in rows.items():
        wanted = setups.get(key[:3], row)
        allowed = [limits[row["config"]]] if row["config"] in limits else limits.values()
        if Limit(row["time_limit"], row["work_limit"]) not in allowed:
            kind = "time_limit" if row["time_limit"] else "work_limit"
            change = f"its runs had a {kind.replace('_', ' ')} of {row[kind]}"
        elif row["instance_id"] != wanted["instance_id"]:
            change = f"the instance {row['instance']} has changed since"
        elif row["config_id"] != wanted["config_id"]:
            change = f"the configuration {row['config']} has changed since"
        else:
            rows[key] = planned[key].with_reference(row) if key in planned else row
            continue
        raise InputError(f"{out} cannot be resumed: {change}. Restore that, or choose another --out.")
    file.replace(list(rows.values()))
    return rows
