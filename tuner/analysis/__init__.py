"""Analyses a study's results: validation, ablation, parameter importance and their statistics."""
