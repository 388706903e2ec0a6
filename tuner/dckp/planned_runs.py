"""Plan the runs of ``tuner.run``, and find those that its results file already holds."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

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

RunKey = tuple[str, str | None, str, int]
"""Identifies a run in a results file: (configuration, family, instance, seed)."""
Plan = dict[RunKey, tuple[Job, Row, Loaded]]
"""For each run: its job, the cells of its row that are known beforehand, and its instance."""


def plan_runs(configs: Sequence[Config], entries: Sequence[Loaded], seeds: range, limit: Limit) -> Plan:
    """Plan one run for each instance, configuration and seed, in that order.

    If ``limit`` is empty, each configuration gets its tuned time limit, or else the default one.
    """
    for config in configs:
        if overlap := sum(entry.member.key in config.trained_on for entry in entries):
            notice(f"Note: {config.name} was tuned on {overlap} of these {len(entries)} instances.")
    limits = [config.limit(limit) for config in configs]
    if len(set(limits)) > 1:
        texts = (f"{own.work} units of work" if own.work else f"{own.seconds:.3g} s" for own in limits)
        each = ", ".join(f"{config.name} {text}" for config, text in zip(configs, texts, strict=True))
        notice(f"Note: the time limits differ ({each}). Pass --time-limit to make them equal.")
    name_counts = Counter((entry.member.family, entry.member.name) for entry in entries)
    planned = {}
    for index, entry in enumerate(entries):
        member, instance = entry.member, unpack(entry.payload)
        is_unique = name_counts[member.family, member.name] == 1
        instance_cells: Row = {
            "instance": one_line(member.name if is_unique else entry.source),
            "family": member.family,
            "size": member.size,
            "density": member.density,
            "item_set": item_set(member.name, member.family, instance.profits, instance.weights),
            # Unlike the fingerprint, this depends on the order of the items, as stored solutions do.
            "instance_id": _digest(
                instance.profits, instance.weights, instance.conflicts, member.key.encode()
            ),
        }
        for number, (config, own) in enumerate(zip(configs, limits, strict=True), 1):
            chosen, params, _ = config.choose(instance, own)
            config_cells: Row = {
                "config": config.name,
                "chosen": None if chosen == config.name else chosen,
                "config_id": _digest(configuration_text(params).encode()),
                "time_limit": own.seconds,
                "work_limit": own.work,
            }
            for pair, seed in enumerate(seeds, index * len(seeds) + 1):
                row = instance_cells | config_cells | {"seed": seed}
                planned[_key(row)] = (
                    Job(number, params, instance_cells["instance_id"], seed, own, pair),
                    row,
                    entry,
                )
    return planned


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return "x" + digest.hexdigest()[:16]  # the x stops a spreadsheet from reading it as a number


def _key(row: Row) -> RunKey:
    return row["config"], row["family"], row["instance"], row["seed"]


def reusable_rows(file: ResultsFile, planned: Plan) -> dict[RunKey, Row]:
    """Return the file's rows with up-to-date best-known values, and rewrite the file to hold just these.

    If every stored run failed, the set-up was probably at fault, so all are discarded and run again.

    Raises:
        InputError: If a stored run had another limit, or its instance or configuration has changed.
    """
    rows = {_key(row): row for row in file.rows}
    if all(row["status"] == "failed" for row in rows.values()):
        rows = {}
    setups = {key[:3]: row for key, (_, row, _) in planned.items()}
    limits = {row["config"]: job.limit for job, row, _ in planned.values()}
    for key, row in rows.items():
        wanted = setups.get(key[:3], row)
        allowed = [limits[row["config"]]] if row["config"] in limits else limits.values()
        if Limit(row["time_limit"], row["work_limit"]) not in allowed:
            kind = "time_limit" if row["time_limit"] else "work_limit"
            change = f"its runs had a {kind.replace('_', ' ')} of {row[kind]}"
        elif row["instance_id"] != wanted["instance_id"]:
            change = f"the instance {row['instance']} has changed since its runs"
        elif row["config_id"] != wanted["config_id"]:
            change = f"the configuration {row['config']} has changed since its runs"
        else:
            rows[key] = with_reference(row, planned[key][2]) if key in planned else row
            continue
        raise InputError(f"{file.path} cannot be resumed: {change}. Undo the change, or use another --out.")
    file.replace(list(rows.values()))
    return rows
