"""Between a run of ``run``, its row in the CSV, and the observation that comparisons take."""

from collections.abc import Sequence

from tuner.core.target import Limit, Outcome
from tuner.dckp.gaps import gap
from tuner.dckp.kind import KnapsackKind
from tuner.dckp.members import KnapsackMember
from tuner.dckp.objectives import GAP
from tuner.dckp.results.file import Row
from tuner.study.observation import Evaluation, Observation


def outcome_cells(outcome: Outcome) -> Row:
    cells = {"seconds": round(outcome.seconds, 4), "host": outcome.host, "machine": outcome.machine}
    if outcome.cost is None:
        return cells | {"status": "failed", "error": outcome.error}
    details = outcome.details
    return cells | {
        "status": "ok",
        **{name: details[name] for name in ("profit", "weight", "optimal", "upper_bound", "proved_at")},
        "items": " ".join(map(str, details["items"])),
        # With ":" a spreadsheet would take a lone point for a time of day.
        "trace": " ".join(f"{moment:g}>{-cost:.0f}" for moment, cost in outcome.trace),
    }


def with_reference(row: Row, best_known: int | None, tsbma: int | None) -> Row:
    if best_known is None:
        return row
    row = row | {"best_known": best_known, "tsbma": tsbma}
    if row.get("profit") is None:
        return row
    return row | {
        "gap_percent": round(gap(row["profit"], best_known), 6),
        "new_record": row["profit"] > best_known,
    }


def observations_of(rows: Sequence[Row]) -> list[Observation]:
    """In the order of the rows' configurations. Without a best known value, gaps are to the best row."""
    by_instance: dict[str, list[Evaluation]] = {}
    for row in rows:
        known: Row = {name: row.get(name) for name in ("family", "size", "density", "best_known")}
        member = KnapsackMember(key=row["instance_id"], name=row["instance"], **known)
        run = Evaluation(row["config"], member, row["seed"], _outcome(row))
        by_instance.setdefault(member.key, []).append(run)
    kind = KnapsackKind({})
    observations = [o for runs in by_instance.values() for o in kind.observe(runs, GAP, Limit())]
    order = {name: position for position, name in enumerate(dict.fromkeys(row["config"] for row in rows))}
    return sorted(observations, key=lambda observation: order[observation.config])


def _outcome(row: Row) -> Outcome:
    if row.get("profit") is None:
        return Outcome(None, row["seconds"], row.get("error") or "failed")
    points = (point.partition(">") for point in (row.get("trace") or "").split())
    trace = tuple((float(moment), -float(profit)) for moment, _, profit in points)
    return Outcome(-float(row["profit"]), row["seconds"], trace=trace, details={"profit": row["profit"]})
