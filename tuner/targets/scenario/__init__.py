"""Code that the readers and runners of irace and SMAC scenarios share."""
