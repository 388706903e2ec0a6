"""Reproduce Tables 3 to 9 of Alves and Hoshino as Markdown, with our counts beside the published ones."""

import hashlib
import heapq
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

from instances.collection import NamedInstance, iter_instances
from tuner.core.errors import InputError
from tuner.core.paths import Paths
from tuner.core.progress import notice
from tuner.dckp.batch import run_rows
from tuner.dckp.paper.tables import TABLES, TSBMA, Contest, Group, Table
from tuner.study.settings import check_count

_CAPTION = "Instances on which a method has the best profit; a tie counts for each."

Profits = list[dict[str, int]]
"""For each instance of a group, the profit of each method whose run succeeded."""


def reproduce(
    instances: str | Sequence[str],
    out: Path,
    *,
    tables: Iterable[int] = TABLES,
    best_known: Paths | None = None,
    sample: int | None = None,
    seed: int = 0,
    time_limit: float = 10.0,
    jobs: int | None = None,
) -> Iterator[str]:
    """Run the methods of each table on the published instances, and yield the table as Markdown.

    The tables and runs are stored in the folder ``out``, so repeating the call resumes it.

    Raises:
        InputError: If a table's number is unknown, its instances are not found, or Table 9 lacks
            ``best_known``.
    """
    numbers = sorted(set(tables))
    if unknown := [number for number in numbers if number not in TABLES]:
        raise InputError(f"There is no Table {unknown[0]}. Give --table from {min(TABLES)} to {max(TABLES)}.")
    if 9 in numbers and best_known is None:
        raise InputError("Table 9 needs TSBMA's profits. Give --best-known, or choose others with --table.")
    if sample is not None:
        check_count("sample", sample)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder as --out.")
    paths = [Path(path) for path in ([instances] if isinstance(instances, str) else instances)]
    set_one = cache(lambda: list(_read(paths, "set-I")))  # six tables use it, so read it only once
    for number in numbers:
        table = TABLES[number]
        limit = table.time_limit or time_limit
        results = out / f"runs-{limit:g}s.csv"
        settings: dict[str, Any] = {"seed": seed, "time_limit": limit, "jobs": jobs, "out": results}
        columns, runs = [], []
        for column, group in enumerate(table.groups):
            notice(f"Table {number}, {group.title}")
            found = set_one() if group.family == "set-I" else _read(paths, group.family)
            members = _members(group, found, paths)
            if sample is not None:
                members = heapq.nsmallest(sample, members, key=lambda named: _sampling_key(named.name, seed))
            out.mkdir(parents=True, exist_ok=True)
            rows = run_rows(table.methods(column), members, best_known=best_known, **settings)
            columns.append(_profits(rows))
            runs += rows
        drawn = "All instances found" if sample is None else f"A sample of up to {sample} instances per group"
        text = render(number, table, columns, f"{drawn}, seed {seed}, {limit:g} s per run.")
        text += cut_short(runs, limit)
        (out / f"table-{number}.md").write_text(text, encoding="utf-8")
        yield text


def _read(paths: list[Path], family: str) -> Iterator[NamedInstance]:
    return (named for named in iter_instances(paths, family=family) if named.family == family)


def _members(group: Group, family: Iterable[NamedInstance], paths: list[Path]) -> Iterable[NamedInstance]:
    """Return the group's instances lazily, as a family may not fit in memory. Raise if there are none."""
    found = (named for named in family if group.numbers is None or _number(named.name) in group.numbers)
    if (first := next(found, None)) is None:
        raise InputError(
            f"Found no published instance of {group.title} in {', '.join(map(str, paths))}. "
            "Pass the folder DCKP-instances to --instances, or choose other tables with --table."
        )
    return itertools.chain([first], found)


def _sampling_key(name: str, seed: int) -> bytes:
    """Hash the name, so that all tables use the same sample and a larger sample contains a smaller one."""
    return hashlib.sha256(f"{seed} {name}".encode()).digest()


def _number(name: str) -> int:
    """Return the number before the I in the name of a set I instance: 12 for 12I3."""
    match = re.match(r"(\d+)I\d", name, re.IGNORECASE)
    return int(match[1]) if match else 0


def _profits(rows: Iterable[dict[str, Any]]) -> Profits:
    by_instance: dict[str, dict[str, int]] = defaultdict(dict)
    for row in rows:
        profits = by_instance[row["instance"]]
        for method, profit in (row["config"], row.get("profit")), (TSBMA, row.get("tsbma")):
            if profit is not None:
                profits[method] = profit
    return list(by_instance.values())


def render(number: int, table: Table, columns: Sequence[Profits], conditions: str) -> str:
    """Format one table. An instance counts in a comparison only if every method in it has a profit there."""
    header = [f"{group.title}, {side}" for group in table.groups for side in ("here", "paper")]
    rows, verdicts = [], []
    for contest in table.contests:
        cells: dict[str, list[str]] = {method: [] for method in contest}
        for column, (group, profits) in enumerate(zip(table.groups, columns, strict=True)):
            published = _published(contest, column)
            wins, total = count_wins(list(published), profits)
            for method in contest:
                cells[method] += [
                    _fraction(wins.get(method), total),
                    _fraction(published.get(method), group.size),
                ]
            verdicts.append(_verdict(group, wins, published, total, left_out=len(profits) - total))
        rows += [[method, *row] for method, row in cells.items()]
    parts = [
        f"### Table {number}: {table.title}",
        f"{_CAPTION} {conditions} {table.note}".strip(),
        _markdown(["Method", *header], rows),
        "\n".join(verdicts),
    ]
    if table.base:
        parts += [
            f"Mean improvement over {table.base}:",
            _markdown(["Method", *header], _improvement_rows(table, columns)),
        ]
    return "\n\n".join(parts) + "\n"


def cut_short(runs: Sequence[dict[str, Any]], limit: float) -> str:
    """Return a warning if runs hit the time limit, since the paper solves its subproblems to optimality."""
    total = Counter(run["config"] for run in runs)
    late = Counter(run["config"] for run in runs if run["seconds"] >= 0.98 * limit)
    counts = ", ".join(f"{method} {late[method]}/{total[method]}" for method in total if late[method])
    return f"\nRuns cut short by the limit, which favours the quicker methods: {counts}.\n" if late else ""


def count_wins(methods: Sequence[str], profits: Profits) -> tuple[dict[str, int], int]:
    """Return how often each method has the best profit, and the number of instances that all have run."""
    complete = [row for row in profits if all(method in row for method in methods)]
    best = [max(row[method] for method in methods) for row in complete]
    wins = {
        method: sum(row[method] == top for row, top in zip(complete, best, strict=True)) for method in methods
    }
    return wins, len(complete)


def _published(contest: Contest, column: int) -> dict[str, int]:
    """Return the paper's win counts in one column, for the methods that it ran there."""
    return {method: count for method, wins in contest.items() if (count := wins[column]) is not None}


def _verdict(group: Group, wins: dict[str, int], published: dict[str, int], total: int, left_out: int) -> str:
    """Say in one line whether the same method leads here as in the paper."""
    leaders = [method for method, count in wins.items() if count == max(wins.values())]
    leader = max(published, key=published.__getitem__)
    if total == 0:
        finding = "nothing to compare"
    elif wins == published and total == group.size:
        finding = "the counts match exactly"
    elif leaders == [leader]:
        finding = f"{leader} leads, as in the paper"
    elif len(leaders) > 1:
        finding = f"{' and '.join(leaders)} tie; in the paper {leader} leads"
    else:
        finding = f"{leaders[0]} leads; in the paper {leader} does"
    missing = f" Left out, for a failed run or a missing TSBMA value: {left_out}." if left_out else ""
    return f"- {group.title}: {finding}.{missing}"


def _improvement_rows(table: Table, columns: Sequence[Profits]) -> list[list[str]]:
    """Tabulate each method's mean improvement in percent over the table's base method."""
    rows = []
    for method, published in table.improvements.items():
        row = [method]
        for profits, figure in zip(columns, published, strict=True):
            pairs = [(found[method], found.get(table.base or "")) for found in profits if method in found]
            gains = [100 * (profit - base) / base for profit, base in pairs if base]
            row += [f"{fmean(gains):.2f}%" if gains else "-", f"{figure:.2f}%"]
        rows.append(row)
    return rows


def _fraction(count: int | None, total: int) -> str:
    return "-" if count is None or total == 0 else f"{count}/{total}"


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, rule, *rows])
