"""Read text files in whatever encoding people save them.

The code lives in the lowest package, so that instance files and study files are decoded alike.
"""

from instances.text import decode, is_legacy, line_at, preview, read_text

__all__ = ["decode", "is_legacy", "line_at", "preview", "read_text"]
