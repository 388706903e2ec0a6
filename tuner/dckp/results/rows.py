"""Between a run of ``run``, its row in the CSV, and the observation that comparisons take."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from instances.units import Units, decimals_of, scaled
from tuner.core.target import Limit, Outcome
from tuner.dckp.gaps import gap
from tuner.dckp.kind import KnapsackKind
from tuner.dckp.members import KnapsackMember
from tuner.dckp.objectives import GAP
from tuner.dckp.results.file import Row
from tuner.study.observation import Evaluation, Observation


def outcome_cells(outcome: Outcome, units: Units) -> Row:
    """Profits and weights are in the user's units."""
    cells = {"seconds": round(outcome.seconds, 4), "host": outcome.host, "machine": outcome.machine}
    if outcome.cost is None:
        return cells | {"status": "failed", "error": outcome.error}
    details = outcome.details
    return cells | {
        "status": "ok",
        "profit": _amount(units.profit(details["profit"])),
        "weight": _amount(units.weight(details["weight"])),
        "optimal": details["optimal"],
        "upper_bound": details["upper_bound"] and _amount(units.profit(details["upper_bound"])),
        "proved_at": None if details["proved_at"] is None else float(details["proved_at"]),
        "items": " ".join(map(str, details["items"])),
        # With ":" a spreadsheet would take a lone point for a time of day.
        "trace": " ".join(f"{moment:g}>{units.profit(round(-cost)):f}" for moment, cost in outcome.trace),
    }


def with_reference(row: Row, best_known: int | None, tsbma: int | None, units: Units) -> Row:
    if best_known is None:
        return row
    values = {"best_known": best_known, "tsbma": tsbma}
    row = row | {name: value and _amount(units.profit(value)) for name, value in values.items()}
    if row.get("profit") is None:
        return row
    profit = scaled(row["profit"], units.profit_decimals)
    return row | {"gap_percent": round(gap(profit, best_known), 6), "new_record": profit > best_known}


def observations_of(rows: Sequence[Row]) -> list[Observation]:
    """In the order of the rows' configurations. Without a best known value, gaps are to the best row."""
    by_instance: dict[str, list[Evaluation]] = {}
    decimals = _decimals_by_instance(rows)
    for row in rows:
        places = decimals[row["instance_id"]]
        known: Row = {name: row.get(name) for name in ("family", "size", "density")}
        known["best_known"] = row.get("best_known") and scaled(row["best_known"], places)
        member = KnapsackMember(key=row["instance_id"], name=row["instance"], **known)
        run = Evaluation(row["config"], member, row["seed"], _outcome(row, places))
        by_instance.setdefault(member.key, []).append(run)
    kind = KnapsackKind({})
    # Files from before the column have only the published names to go by.
    units = {row["instance_id"]: row["item_set"] for row in rows if row.get("item_set")}
    observations = [
        replace(observation, unit=units.get(key) or kind.sibling_labels(runs[0].member, None)[0])
        for key, runs in by_instance.items()
        for observation in kind.observe(runs, GAP, Limit())
    ]
    order = {name: position for position, name in enumerate(dict.fromkeys(row["config"] for row in rows))}
    return sorted(observations, key=lambda observation: order[observation.config])


def proof_share(row: Row) -> float | None:
    """The share of its limit that a run took to prove its profit optimal, if it did."""
    if not row.get("optimal"):
        return None
    moment = row.get("proved_at")  # release 1.0 did not store it
    return 1.0 if moment is None else min(1.0, moment / (row["work_limit"] or row["time_limit"]))


def _amount(value: Decimal) -> Decimal | int:
    return value if decimals_of(value) else int(value)


def _decimals_by_instance(rows: Sequence[Row]) -> dict[str, int]:
    """The places that make an instance's profits whole again, as gaps need them."""
    decimals: dict[str, int] = {}
    for row in rows:
        places = (decimals_of(row.get(name) or 0) for name in ("profit", "best_known"))
        decimals[row["instance_id"]] = max(decimals.get(row["instance_id"], 0), *places)
    return decimals


def _outcome(row: Row, decimals: int) -> Outcome:
    if row.get("profit") is None:
        return Outcome(None, row["seconds"], row.get("error") or "failed")
    points = (point.partition(">") for point in (row.get("trace") or "").split())
    trace = tuple((float(moment), -float(Decimal(profit).scaleb(decimals))) for moment, _, profit in points)
    whole = scaled(row["profit"], decimals)
    return Outcome(-float(whole), row["seconds"], trace=trace, details={"profit": whole})
