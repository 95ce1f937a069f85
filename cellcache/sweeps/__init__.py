"""Runs a grid of settings with several seeds, and averages the results."""

from cellcache.sweeps.results import SweepResults, load_sweep
from cellcache.sweeps.running import sweep

__all__ = ["SweepResults", "load_sweep", "sweep"]
