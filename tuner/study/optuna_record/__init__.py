"""Keeps a race as an Optuna study: in ``optuna.sqlite``, and in the user's own storage."""
