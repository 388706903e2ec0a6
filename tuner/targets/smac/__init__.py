"""Read and run the scenarios of SMAC, ParamILS and ACLib."""
