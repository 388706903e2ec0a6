"""Code that all parts of tuner share: the types of a run, errors, paths, progress and versioned files."""
