"""Figures and an HTML page from a run's results."""
