"""Targets that users bring: Python functions, commands, and the scenarios of irace and SMAC."""
