"""The largest input that is accepted."""

MAX_ITEMS = 1_000_000
MAX_CONFLICTS = 30_000_000
MAX_TOTAL = 10**18
"""For the capacity, the sum of the profits and the sum of the weights: a few of them add up within int64."""
MAX_FILE_BYTES = 512 << 20
"""For one file, after decompression."""
MAX_CELLS = 20_000_000
"""For one workbook, counting each sheet from A1 to its last row and column."""
