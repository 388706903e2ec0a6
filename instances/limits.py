"""Limits on the size of the input."""

MAX_ITEMS = 1_000_000
MAX_CONFLICTS = 30_000_000
MAX_TOTAL = 10**18
"""The limit on the capacity, the total profit and the total weight. A few such values add up within int64."""
MAX_FILE_BYTES = 512 << 20
"""The limit on one file, after decompression."""
MAX_CELLS = 20_000_000
"""The limit on one workbook, counting each sheet from A1 to its last row and column."""
