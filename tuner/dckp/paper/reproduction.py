"""Rebuilds the paper's Tables 3 to 9 beside the published counts, as Markdown."""

import hashlib
import heapq
import itertools
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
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

_MEANING = "Instances on which a method has the best profit; a tie counts for each."

Profits = list[dict[str, int]]
"""For each instance of a group, the profit of each method whose run succeeded."""


def reproduce(
    instances: Sequence[str | os.PathLike[str]],
    out: Path,
    *,
    tables: Iterable[int] = TABLES,
    best_known: Paths | None = None,
    sample: int | None = None,
    seed: int = 0,
    time_limit: float = 10.0,
    jobs: int | None = None,
) -> Iterator[str]:
    """Yield each table once its runs are made. Tables and runs are kept in ``out``, for resuming."""
    numbers = sorted(set(tables))
    if unknown := [number for number in numbers if number not in TABLES]:
        raise InputError(
            f"There is no Table {unknown[0]} to reproduce. Choose from {min(TABLES)} to {max(TABLES)}."
        )
    if 9 in numbers and best_known is None:
        raise InputError(
            "Table 9 needs TSBMA's profits: give --best-known, or choose other tables with --table."
        )
    if sample is not None:
        check_count("sample", sample)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder as --out.")
    source = _Source([Path(path) for path in instances], sample, seed)
    for number in numbers:
        table = TABLES[number]
        limit = table.time_limit or time_limit
        columns, runs = [], []
        for column, group in enumerate(table.groups):
            notice(f"Table {number}, {group.title}")
            members = source.members(group)
            out.mkdir(parents=True, exist_ok=True)
            rows = run_rows(
                table.methods(column),
                members,
                best_known=best_known,
                seed=seed,
                time_limit=limit,
                jobs=jobs,
                out=out / f"runs-{limit:g}s.csv",
            )
            columns.append(_profits(rows))
            runs += rows
        drawn = "All instances found" if sample is None else f"A sample of up to {sample} instances per group"
        text = render(number, table, columns, f"{drawn}, seed {seed}, {limit:g} s per run.")
        text += cut_short(runs, limit)
        (out / f"table-{number}.md").write_text(text, encoding="utf-8")
        yield text


class _Source:
    """The instances of each group. Set I serves six tables, so it is read only once."""

    def __init__(self, paths: list[Path], sample: int | None, seed: int) -> None:
        self._paths, self._sample, self._seed = paths, sample, seed
        self._set_one: list[NamedInstance] = []

    def members(self, group: Group) -> Iterable[NamedInstance]:
        found: Iterator[NamedInstance]
        if group.numbers is None:
            found = self._read(group.family)
        else:
            self._set_one = self._set_one or list(self._read(group.family))
            found = (named for named in self._set_one if _number(named.name) in group.numbers)
        if (first := next(found, None)) is None:
            raise InputError(
                f"Found no published instance of {group.title} in {', '.join(map(str, self._paths))}. "
                "Give the folder DCKP-instances, or choose other tables with --table."
            )
        found = itertools.chain([first], found)
        return found if self._sample is None else heapq.nsmallest(self._sample, found, key=self._lot)

    def _read(self, family: str) -> Iterator[NamedInstance]:
        return (named for named in iter_instances(self._paths, family=family) if named.family == family)

    def _lot(self, named: NamedInstance) -> bytes:
        """Drawn by name, so that all tables use one sample and a larger sample holds every smaller one."""
        return hashlib.sha256(f"{self._seed} {named.name}".encode()).digest()


def _number(name: str) -> int:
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
    """One table. An instance counts in a contest only if every method in it has a profit there."""
    header = [f"{group.title}, {side}" for group in table.groups for side in ("here", "paper")]
    rows, verdicts = [], []
    for contest in table.contests:
        cells: dict[str, list[str]] = {method: [] for method in contest}
        for column, (group, profits) in enumerate(zip(table.groups, columns, strict=True)):
            published = _published(contest, column)
            wins, total = count_wins(list(published), profits)
            for method in contest:
                cells[method] += [_share(wins.get(method), total), _share(published.get(method), group.size)]
            verdicts.append(_verdict(group, wins, published, total, left_out=len(profits) - total))
        rows += [[method, *row] for method, row in cells.items()]
    parts = [
        f"### Table {number}: {table.title}",
        f"{_MEANING} {conditions} {table.note}".strip(),
        _markdown(["Method", *header], rows),
        "\n".join(verdicts),
    ]
    if table.base:
        parts += [
            f"Mean improvement over {table.base}:",
            _markdown(["Method", *header], _gains(table, columns)),
        ]
    return "\n\n".join(parts) + "\n"


def cut_short(runs: Sequence[dict[str, Any]], limit: float) -> str:
    """A warning, since the paper's LNS and Relax&Fix solve their subproblems exactly."""
    total = Counter(run["config"] for run in runs)
    late = Counter(run["config"] for run in runs if run["seconds"] >= 0.98 * limit)
    counts = ", ".join(f"{method} {late[method]}/{total[method]}" for method in total if late[method])
    return f"\nRuns cut short by the limit, which favours the quicker methods: {counts}.\n" if late else ""


def count_wins(methods: Sequence[str], profits: Profits) -> tuple[dict[str, int], int]:
    """How often each method is among the best, and out of how many instances."""
    complete = [row for row in profits if all(method in row for method in methods)]
    best = [max(row[method] for method in methods) for row in complete]
    wins = {
        method: sum(row[method] == top for row, top in zip(complete, best, strict=True)) for method in methods
    }
    return wins, len(complete)


def _published(contest: Contest, column: int) -> dict[str, int]:
    return {method: count for method, wins in contest.items() if (count := wins[column]) is not None}


def _verdict(group: Group, wins: dict[str, int], published: dict[str, int], total: int, left_out: int) -> str:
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


def _gains(table: Table, columns: Sequence[Profits]) -> list[list[str]]:
    rows = []
    for method, published in table.improvements.items():
        row = [method]
        for profits, figure in zip(columns, published, strict=True):
            pairs = [(found[method], found.get(table.base or "")) for found in profits if method in found]
            gains = [100 * (profit - base) / base for profit, base in pairs if base]
            row += [f"{fmean(gains):.2f}%" if gains else "-", f"{figure:.2f}%"]
        rows.append(row)
    return rows


def _share(count: int | None, total: int) -> str:
    return "-" if count is None or total == 0 else f"{count}/{total}"


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, rule, *rows])
