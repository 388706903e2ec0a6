"""Simulated annealing and tabu search, compiled with numba.

Terms used here and in ``heuristics.exact``:

- A *packing* is an independent set of the conflict graph. It may exceed the capacity.
- The *price* is the Lagrange multiplier of the capacity constraint.
- An item's *worth* is its Lagrangian (reduced) profit, ``profit - price * weight``.
- *Work* is a deterministic count of effort, in units of about a microsecond.
"""
