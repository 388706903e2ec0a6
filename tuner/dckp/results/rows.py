"""Convert a run's outcome to a row of the results file, and rows to observations for the statistics."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from instances.published import item_set_of
from instances.units import Units, decimals_of, scaled
from tuner.core.target import Outcome
from tuner.dckp.gaps import WORST_GAP, gap
from tuner.dckp.members import Loaded
from tuner.dckp.results.file import Row, grouped
from tuner.study.observation import Observation


def outcome_cells(outcome: Outcome, units: Units) -> Row:
    """Return the cells that a run's outcome fills, with profits and weights in the user's units."""
    cells = {"seconds": round(outcome.seconds, 4), "host": outcome.host, "machine": outcome.machine}
    if outcome.cost is None:
        return cells | {"status": "failed", "error": outcome.error}
    details = outcome.details
    return cells | {
        "status": "ok",
        "profit": _int_if_whole(units.profit(details["profit"])),
        "weight": _int_if_whole(units.weight(details["weight"])),
        "optimal": details["optimal"],
        "upper_bound": details["upper_bound"] and _int_if_whole(units.profit(details["upper_bound"])),
        "proved_at": None if details["proved_at"] is None else float(details["proved_at"]),
        "items": " ".join(map(str, details["items"])),
        # With ":" a spreadsheet would take a lone point for a time of day.
        "trace": " ".join(f"{moment:g}>{units.profit(round(-cost)):f}" for moment, cost in outcome.trace),
    }


def with_reference(row: Row, entry: Loaded) -> Row:
    """Add the instance's best-known and TSBMA profits to a row, and the run's gap, if these are known."""
    best_known, units = entry.member.best_known, entry.member.units
    if best_known is None:
        return row
    values = {"best_known": best_known, "tsbma": entry.tsbma}
    row = row | {name: value and _int_if_whole(units.profit(value)) for name, value in values.items()}
    if row.get("profit") is None:
        return row
    profit = scaled(row["profit"], units.profit_decimals)
    return row | {"gap_percent": round(gap(profit, best_known), 6), "new_record": profit > best_known}


def observations_of(rows: Sequence[Row]) -> list[Observation]:
    """Convert rows to observations, grouped by configuration in order of first appearance.

    Gaps are relative to the instance's best-known profit, or else to the best profit among its rows. A failed
    run has a gap of 100%.
    """
    observations = [run for own in grouped(rows, "instance_id").values() for run in _observe_instance(own)]
    configs = list(grouped(rows, "config"))
    return sorted(observations, key=lambda run: configs.index(run.config))


def _observe_instance(rows: Sequence[Row]) -> Iterator[Observation]:
    """Convert the rows of one instance."""
    first = rows[0]
    # Gaps are computed on whole numbers, so move the decimal point far enough for all profits.
    places = max(decimals_of(row.get(name) or 0) for row in rows for name in ("profit", "best_known"))
    profits = [scaled(row.get("profit") or 0, places) for row in rows]
    has_best_known = first.get("best_known") is not None
    reference = scaled(first["best_known"], places) if has_best_known else max(profits)
    # Files of release 1.0 have no item_set, so only the published names reveal their siblings.
    siblings = rows[-1].get("item_set") or (first.get("family") and item_set_of(first["instance"]))
    for row, profit in zip(rows, profits, strict=True):
        failed = row.get("profit") is None
        final_gap = WORST_GAP if failed else gap(profit, reference)
        points = [] if failed else [point.split(">") for point in (row.get("trace") or "").split()]
        yield Observation(
            config=row["config"],
            instance=first["instance"],
            key=first["instance_id"],
            seed=row["seed"],
            cost=final_gap,
            gap=final_gap,
            seconds=row["seconds"],
            hit=profit >= reference if has_best_known else None,
            new_record=profit > reference,
            size=first.get("size"),
            density=first.get("density"),
            trace=tuple((float(at), gap(float(Decimal(p).scaleb(places)), reference)) for at, p in points),
            error=(row.get("error") or "failed") if failed else "",
            unit=siblings or first["instance_id"],
        )


def _int_if_whole(value: Decimal) -> Decimal | int:
    return value if decimals_of(value) else int(value)
