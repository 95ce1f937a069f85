"""Solvers that partition stations into coalitions and fill their caches."""
