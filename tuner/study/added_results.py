"""Adds results that were measured elsewhere to a study, from a table with one run in each row."""

import difflib
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tuner.core.errors import InputError, suggestion
from tuner.core.progress import notice
from tuner.core.tables import Table, candidate_tables, text_of
from tuner.core.target import Outcome, Params
from tuner.racing.interface import Configuration, Request
from tuner.space import Numeric
from tuner.study.changes import some_of
from tuner.study.store import ADDED, StoredRun
from tuner.study.study import Study
from tuner.study.time_objective import RUNTIME

_COLUMNS = "instance", "seed", "cost", "value", "time", "status", "seconds", "error"
_SOLVED = "", "solved", "ok", "success", "optimal", "sat", "unsat"
_FAILED = "failed", "crashed", "error"

_Row = tuple[Params, int, int | None, Outcome]
"""A configuration, the position of a training instance, a seed if one is given, and the outcome."""


def add_results(study: Study, source: Any) -> None:
    """Store the rows of a table as runs, except those that the study holds. The caller holds the lock.

    Raises:
        InputError: If a row does not fit the study. It names the row, and nothing is added.
    """
    reader = _Reader(study, source)
    rows = list(reader.rows())
    with study.store() as store:
        configurations, stored = store.configurations(), store.runs()
        requests = [run.request for run in stored]
        requests += [*store.queued("outstanding").values(), *store.queued("planned").values()]
        numbers = {frozenset(c.params.items()): c.number for c in configurations}
        is_seeded = not study.definition.deterministic
        pairs = {(r.instance, r.seed * is_seeded): (r.pair, r.seed) for r in requests}
        done = {(r.configuration, r.pair) for r in requests}
        last_pair = max((r.pair for r in requests), default=0)
        known, runs, repeats = len(configurations), [], Counter[tuple[int, int]]()
        for params, instance, seed, outcome in rows:
            number = numbers.setdefault(frozenset(params.items()), len(configurations) + 1)
            if number > len(configurations):
                origin = "start" if study.definition.start_name(params) else ADDED
                configurations.append(Configuration(number, params, origin))
            if seed is None:  # the k-th rows of all configurations on an instance count as one pair
                repeats[number, instance] += 1
                seed = repeats[number, instance]
            if (instance, seed * is_seeded) not in pairs:
                last_pair += 1
                pairs[instance, seed * is_seeded] = last_pair, seed
            pair, seed = pairs[instance, seed * is_seeded]
            if (number, pair) not in done:
                done.add((number, pair))
                elapsed = stored[-1].elapsed if stored else 0.0
                runs.append(StoredRun(Request(number, pair, instance, seed), outcome, elapsed))
        store.add_runs(runs, configurations[known:])
    skipped = f" The study already holds the other {len(rows) - len(runs)}." * (len(runs) < len(rows))
    notice(f"Added {len(runs)} results from {reader.table.title}.{skipped}")


class _Reader:
    """Finds the table's columns, and checks each row against the study's space and instances."""

    def __init__(self, study: Study, source: Any) -> None:
        self._study, self._definition = study, study.definition
        tables = [(table, self._columns_of(table)) for table in candidate_tables(source)]
        self.table, self._columns = max(tables, key=lambda entry: len(entry[1]))
        timed = self._definition.cutoff is not None
        wanted = ("time", "cost") if timed else ("value", "cost") if study.kind.maximizes else ("cost",)
        self._result = next((name for name in wanted if ("run", name) in self._columns), "")
        if not self._result:
            raise InputError(f"{self.table.title}: no column is called {wanted[0]!r}. Name one so in row 1.")
        if ("run", "instance") not in self._columns and len(self._definition.train) > 1:
            raise InputError(f"{self.table.title}: no column is called 'instance'. Name one so in row 1.")
        self._account_for_columns()
        others = [t.sheet for t, _ in tables if t.sheet and t is not self.table and t.top()]
        if others:
            notice(f"Warning: only {self.table.title} is read, and not {some_of(others)}.")

    def rows(self) -> Iterator[_Row]:
        """Yield the rows of training instances. Those of held-out ones are left out, with a note."""
        train, held_out = self._definition.train, {member.name for member in self._definition.held_out}
        positions: dict[str, dict[str, int]] = {}
        for position, member in enumerate(train):
            for name in {member.name, member.key, member.name.strip("'")}:
                positions.setdefault(name, {}).setdefault(member.key, position)
        held_out |= {name.strip("'") for name in held_out}
        left_out = 0
        for number, cells in list(self.table.filled_rows())[1:]:
            row = {key: cells[index] for key, index in self._columns.items() if index < len(cells)}
            name = text_of(row.get(("run", "instance"), train[0].key))
            name = name if name in positions or name in held_out else re.split(r"[/\\]", name)[-1]
            if name in held_out and name not in positions:
                left_out += 1
                continue
            try:
                if any(map(text_of, cells[self._width :])):
                    raise InputError("the row has more cells than there are headings.")
                if name not in positions:
                    names = [member.name for member in train]
                    raise InputError(f"the study has no instance {name!r}. {suggestion(name, names)}")
                if len(positions[name]) > 1:
                    raise InputError(f"several instances are called {name!r}. Give the fingerprint instead.")
                (position,) = positions[name].values()
                yield self._params(row), position, self._seed(row), self._outcome(row, position)
            except InputError as error:
                raise self.table.error(number, error) from None
        if left_out:
            notice(f"Note: {left_out} rows are of held-out instances, which tuning must not see.")

    def _columns_of(self, table: Table) -> dict[tuple[str, str], int]:
        """Map ("parameter", name) or ("run", name) to a column. ``params.NAME`` is always a parameter."""
        names = [parameter.name for parameter in self._study.space.declared]
        spellings = {name.lower(): name for name in names} | {name: name for name in names}
        columns = {}
        for index, heading in enumerate(next(iter(table.top()), (0, []))[1]):
            bare = re.sub(r"(?i)^params[._]", "", heading)
            if heading.lower() in _COLUMNS and ("run", heading.lower()) not in columns:
                columns["run", heading.lower()] = index
            elif name := spellings.get(bare) or spellings.get(bare.lower()):
                columns.setdefault(("parameter", name), index)
        return columns

    def _account_for_columns(self) -> None:
        """Refuse a column that looks like a parameter's, and name the others that are not used."""
        number, headings = self.table.top()[0]
        self._width = len(headings)
        absent = [p.name for p in self._study.space.declared if ("parameter", p.name) not in self._columns]
        unused = [name for index, name in enumerate(headings) if name and index not in self._columns.values()]
        for heading in unused:
            if headings.count(heading) > 1:
                raise self.table.error(number, f"two columns are called {heading!r}.")
            if heading.lower().startswith("params") or difflib.get_close_matches(
                heading, absent, cutoff=0.75
            ):
                raise self.table.error(number, f"{heading!r} is no parameter. {suggestion(heading, absent)}")
        if unused:
            notice(f"Note: these columns of {self.table.title} are not used: {', '.join(unused)}.")
        if absent := [name for name in absent if not self._study.space[name].fixed]:
            notice(f"Note: {self.table.title} has no column for {some_of(absent)}; the defaults are assumed.")

    def _params(self, row: dict[tuple[str, str], Any]) -> Params:
        space, given = self._study.space, {}
        for (kind, name), cell in row.items():
            if kind == "parameter" and not _is_empty(cell, getattr(space[name], "values", ())):
                is_number = isinstance(space[name], Numeric) or not isinstance(cell, str)
                given[name] = self._number(cell) if is_number else text_of(cell)
        return space.complete(given)

    def _seed(self, row: dict[tuple[str, str], Any]) -> int | None:
        if _is_empty(cell := row.get(("run", "seed"))):
            return None
        if not re.fullmatch(r"\d{1,18}(\.0*)?", text_of(cell)):
            raise InputError(f"the seed must be a whole number from 0 up, not {text_of(cell)!r}.")
        return int(text_of(cell).partition(".")[0])

    def _outcome(self, row: dict[tuple[str, str], Any], position: int) -> Outcome:
        definition, cutoff = self._definition, self._definition.cutoff
        status, error = (text_of(row.get(("run", name))) for name in ("status", "error"))
        seconds = self._number(row.get(("run", "seconds")))
        outcome = Outcome(None, seconds if isinstance(seconds, float) and seconds > 0 else 0.0, host=ADDED)
        status = status.lower()
        if status in _FAILED or not _is_empty(error):
            return replace(outcome, error=error or status)
        if status not in _SOLVED and (cutoff is None or status not in ("timeout", "capped")):
            known = "solved, timeout, capped or failed" if cutoff else "ok or failed"
            raise InputError(f"the status must be {known}, not {status!r}.")
        cell = row.get(("run", self._result))
        result = cutoff if status == "timeout" and _is_empty(cell) else self._number(cell)
        if not isinstance(result, int | float) or not math.isfinite(result) or (cutoff and result < 0):
            raise InputError(
                f"{text_of(cell)!r} cannot be a {self._result}. For a failed run, write failed as its status."
            )
        if cutoff is None:
            return replace(outcome, cost=0.0 - result if self._result == "value" else result)
        if status not in _SOLVED:  # under a shorter limit than the study's, a timeout is only a lower bound
            outcome = replace(outcome, status="capped" if result < cutoff else "timeout", time=result)
        objective = RUNTIME.under(definition.limit, definition.penalty)
        return objective.score(replace(outcome, cost=result), definition.train[position], definition.limit)

    def _number(self, cell: Any) -> Any:
        """Return a cell as a float if it is one, also with a decimal comma, and else as it is."""
        if isinstance(cell, str):
            with suppress(ValueError):
                return float(cell if self.table.decimal_point else cell.replace(",", "."))
        return cell


def _is_empty(cell: Any, values: Sequence[Any] = ()) -> bool:
    """Tell whether a cell is blank, or is the NA of R or pandas and none of the ``values``."""
    return text_of(cell) not in values and text_of(cell).lower() in ("", "na", "nan", "<na>")
