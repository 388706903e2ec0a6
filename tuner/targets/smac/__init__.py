"""The scenarios of SMAC, ParamILS and ACLib."""
