"""Tuning scenarios that replay recorded or simulated runs, so that a study takes about a second."""
