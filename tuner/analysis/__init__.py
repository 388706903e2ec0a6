"""What a study found: validation, ablation, importance, their statistics and the verdict."""
