"""What every other part shares: runs, errors, paths, progress and versioned documents."""
