"""What the scenarios of irace and of SMAC have in common."""
