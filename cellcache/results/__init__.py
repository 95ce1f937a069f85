"""What a run or a solve has found."""

from cellcache.results.loading import load_results
from cellcache.results.results import Results, results_of

__all__ = ["Results", "load_results", "results_of"]
