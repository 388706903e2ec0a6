"""The one grammar of conditions, for stages, spaces and irace's files: R's, and Python's spelling of it."""
