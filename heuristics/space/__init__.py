"""The parameter classes, shared by stages (``tuner.integer``) and search spaces (``tuner.Integer``)."""
