"""Solvers that choose a placement and routes within link capacity."""
