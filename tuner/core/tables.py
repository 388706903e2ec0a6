"""Read the rows of a CSV file, a workbook or a data frame, as people save them.

The code lives in the lowest package, so that tables of items and tables of results are read alike.
"""

import os
from typing import Any

from instances.archives import only_member
from instances.conversions import is_frame
from instances.errors import InputError
from instances.tables.reading import tables_in
from instances.tables.table import Table, delimited, text_of

__all__ = ["Table", "candidate_tables", "text_of"]


def candidate_tables(source: Any) -> list[Table]:
    """Return a data frame, the sheets of a workbook, or a text file once for each delimiter it may have."""
    if is_frame(source):
        return delimited(source.to_csv(index=False), "the data frame")[:1]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected the path of a table, or a data frame, not {source!r:.60}.")
    return tables_in(only_member(os.fspath(source)))
