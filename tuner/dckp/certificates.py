"""Save solutions that beat the best-known value, so that ``dckp-tuner check`` can verify them."""

from pathlib import Path

from instances.units import plain
from tuner.core.documents import write_document
from tuner.core.paths import file_name
from tuner.core.progress import notice
from tuner.core.target import Outcome
from tuner.dckp.members import KnapsackMember

FORMAT_VERSION = 1


def is_new_record(member: KnapsackMember, outcome: Outcome) -> bool:
    """Return whether the run's profit is above the instance's best-known value."""
    return member.best_known is not None and outcome.details.get("profit", 0) > member.best_known


def keep_new_record(directory: Path, member: KnapsackMember, outcome: Outcome) -> None:
    """If the run beats the best-known value, write its solution to ``directory/records`` and say so once."""
    if not is_new_record(member, outcome):
        return
    units = member.units
    profit, best_known = (
        plain(units.profit(value or 0)) for value in (outcome.details["profit"], member.best_known)
    )
    stem = file_name(f"{member.family or 'instance'}-{member.name}")
    path = directory / "records" / f"{stem}-{profit}.json"
    if not path.exists():
        about = {"family": member.family, "instance": member.name, "best_known": best_known}
        totals = {"profit": profit, "weight": plain(units.weight(outcome.details["weight"]))}
        if outcome.details.get("upper_bound") is not None:
            totals["upper_bound"] = plain(units.profit(outcome.details["upper_bound"]))
        write_document(path, {"format_version": FORMAT_VERSION, **about, **outcome.details, **totals})
        notice(f"{member.name}: {profit} is above the given value, {best_known}. See {path}")
