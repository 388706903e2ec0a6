"""Detects that a user's target was edited, since runs of two different targets must not be compared.

``objects`` fingerprints a Python callable and ``programs`` a command, ``digests`` compares two fingerprints,
and ``record`` keeps them in a study. Refusing a harmless edit is acceptable; missing a real one is not.
"""
