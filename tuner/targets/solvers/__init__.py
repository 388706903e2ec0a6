"""The solvers that can be tuned by name: ``tune --solver scip``."""
