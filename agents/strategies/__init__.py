"""A file per strategy, named after it. Adding one touches nothing else."""
