"""Data: the built-in study files, and the tuned configurations under ``best/``."""
