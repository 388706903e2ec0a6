"""The report on a results file of ``run``."""
