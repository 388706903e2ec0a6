"""Lets an Optuna study of the user's own tune a target, and lets validate and export read that study."""
