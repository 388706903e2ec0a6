"""Tells whether a user's target was edited, since runs of two different targets must not be compared."""
