"""The grammar of conditions in stages, spaces and irace files: a subset of R, also in Python spelling."""
