"""The ``describe`` command."""

import json
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tuner.cli import options

if TYPE_CHECKING:
    from instances.collection import NamedInstance

# For each column: the format of its cells, and their alignment.
_COLUMNS = {
    "name": ("{}", "<"),
    "family": ("{}", "<"),
    "items": ("{}", ">"),
    "conflicts": ("{}", ">"),
    "density": ("{:.3f}", ">"),
    "capacity": ("{}", ">"),
    "weights": ("{0[0]}-{0[1]}", ">"),
    "profits": ("{0[0]}-{0[1]}", ">"),
    "best_known": ("{}", ">"),
}


def describe(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files, folders, globs or archives.")],
    family: Annotated[
        str | None, typer.Option(metavar="NAME", help="Read only this family of the published instances.")
    ] = None,
    conflicts: options.Conflicts = None,
    capacity: options.Capacity = None,
    edges: options.Edges = None,
    best_known: options.BestKnown = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, with fingerprints and features.")
    ] = False,
) -> None:
    """List instances with their sizes and densities.

    Prints a line per instance: its family, numbers of items and conflicts, density, capacity, and ranges of
    weights and profits.

    Example: `dckp-tuner describe data`
    """
    from instances.best_known import read_best_known
    from instances.collection import iter_instances
    from instances.options import ReadOptions
    from instances.units import plain
    from tuner.study.layout import belongs_to_a_study

    table = read_best_known(best_known) if best_known else None
    rows = []
    for named in iter_instances(
        paths,
        family=family,
        on_skip=lambda why: print("Skipped", why, file=sys.stderr),
        options=ReadOptions.of(conflicts, capacity, edges),
        pass_over=belongs_to_a_study,
    ):
        rows.append(_summary(named))
        if table:
            known = table.lookup(named)
            rows[-1]["best_known"] = plain(named.instance.units.profit(known.value)) if known else None
    print(json.dumps(rows, indent=2) if as_json else _table(rows))


def _summary(named: "NamedInstance") -> dict[str, Any]:
    """Return an instance's entry in the JSON output, in the user's units."""
    from instances.features import features
    from instances.units import plain

    instance, units = named.instance, named.instance.units

    def span(values: Any, unscaled: Callable[[int], Any]) -> list[float] | None:
        return [plain(unscaled(end)) for end in (values.min(), values.max())] if instance.n else None

    return {
        "name": named.name,
        "family": named.family,
        "source": named.source,
        "items": instance.n,
        "conflicts": len(instance.conflicts),
        "density": instance.density,
        "capacity": plain(units.weight(instance.capacity)),
        "weights": span(instance.weights, units.weight),
        "profits": span(instance.profits, units.profit),
        "fingerprint": instance.fingerprint,
        "features": features(instance),
    }


def _table(rows: list[dict[str, Any]]) -> str:
    """Format one line per instance, whatever the terminal's width, so that grep and sort work on it."""
    columns = []
    for key, (template, alignment) in _COLUMNS.items():
        if key in rows[0]:
            if key == "profits" and any(row[key] and row[key][0] < 0 for row in rows):
                template = "{0[0]} to {0[1]}"  # A dash would be mistaken for a minus sign.
            cells = [key, *("-" if row[key] is None else template.format(row[key]) for row in rows)]
            width = max(map(len, cells))
            columns.append([f"{cell:{alignment}{width}}" for cell in cells])
    return "\n".join("  ".join(cells) for cells in zip(*columns, strict=True))
