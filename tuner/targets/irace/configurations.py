"""Read and write irace's table of configurations."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tuner.core.conditions import as_text
from tuner.core.errors import InputError, suggestion
from tuner.core.target import Params, Value, plain_number
from tuner.space import Choice, Parameter, Space
from tuner.targets.scenario.files import content_lines, located

_CELL = re.compile(r""""((?:[^"\\]|\\.)*+)"|'([^']*)'|(\S+)""")
_BOOKKEEPING = (".ID.", ".PARENT.", ".ALIVE.", ".RANK.", ".WEIGHT.")
"""Columns that irace adds to the tables it returns."""


class ConfigurationTable(NamedTuple):
    """The content of a ``configurationsFile``."""

    configurations: list[Params]
    remarks: list[str]
    """What was left out, and why."""


def format_configurations(space: Space, configurations: Sequence[Params]) -> str:
    """Write a table that irace takes as its ``configurationsFile``."""
    names = [parameter.name for parameter in space.declared]
    rows = [names]
    for params in configurations:
        rows.append([_format_cell(params[name]) if name in params else "NA" for name in names])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join(" ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def _format_cell(value: Value | None) -> str:
    if value is None:
        return '"None"'
    if isinstance(value, str):
        return '"' + value.replace('"', '\\"') + '"'
    return as_text(value) if isinstance(value, bool) else plain_number(value)


def read_configurations(path: Path, space: Space) -> ConfigurationTable:
    """Read the distinct configurations of a table. Forbidden ones are dropped, as irace drops them."""
    lines = list(content_lines(path))
    if not lines:
        raise InputError(f"{path}: the table needs a header with the names of the parameters")
    header_number, header = lines[0]
    # No name holds a comma or a semicolon, so one in the header means that a spreadsheet wrote the file.
    separator = next((character for character in ",;" if character in header), None)
    with located(path, header_number):
        columns = _columns(_cells(header, separator), space)
    table = ConfigurationTable([], [])
    seen = set()
    for number, line in lines[1:]:
        with located(path, number):
            cells = _cells(line, separator)
            if not cells or (separator and not any(cells)):
                continue
            params, ignored = _configuration(space, _row(columns, cells))
        place = f"{path.name}, line {number}"
        if ignored:
            table.remarks.append(f"{place}: ignored the value of the inactive {', '.join(ignored)}.")
        if space.is_forbidden(params):
            table.remarks.append(f"{place}: dropped a forbidden configuration.")
        elif tuple(params.items()) not in seen:
            seen.add(tuple(params.items()))
            table.configurations.append(params)
    return table


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [double.replace('\\"', '"') + single + bare for double, single, bare in _CELL.findall(line)]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(str(error)) from None


def _columns(header: list[str], space: Space) -> list[str | None]:
    """Return the parameter's name for each column, or None for a column to skip."""
    names = [parameter.name for parameter in space.declared]
    by_lower_case = {name.lower(): name for name in names}
    columns: list[str | None] = []
    for title in map(str.strip, header):
        name = title if title in space else by_lower_case.get(title.lower())
        if name is None and title and title not in _BOOKKEEPING:
            raise InputError(f"the header names an unknown parameter {title!r}. {suggestion(title, names)}")
        if name is not None and name in columns:
            raise InputError(f"the header names {name!r} twice")
        columns.append(name)
    return columns


def _row(columns: list[str | None], cells: list[str]) -> dict[str, str]:
    """Return a row's cells by parameter name."""
    if len(cells) == len(columns) + 1 and cells[0].isdigit():
        cells = cells[1:]  # R writes a number in front of each row, and no title for it
    if len(cells) != len(columns):
        raise InputError(
            f"{len(cells)} values for {len(columns)} columns; write NA for an inactive parameter"
        )
    return {name: cell for name, cell in zip(columns, cells, strict=True) if name is not None}


def _configuration(space: Space, row: dict[str, str]) -> tuple[Params, list[str]]:
    """Return a row's configuration, and the names of inactive parameters to which the row gives a value."""
    given = {name: cell for name, cell in row.items() if not _is_missing(space[name], cell)}

    def choose(parameter: Parameter) -> Value:
        if parameter.name in given:
            return parameter.coerce(given[parameter.name])
        if parameter.fixed:
            return parameter.default_value()
        raise parameter.error("it is active in this configuration, so it needs a value")

    params = space.build(choose)
    return params, [name for name, cell in given.items() if name not in params and cell not in ("NA", "")]


def _is_missing(parameter: Parameter, cell: str) -> bool:
    return cell in ("NA", "<NA>", "") and not (isinstance(parameter, Choice) and cell in parameter.values)
